"""Mark a folder of whatever the students sent, with nbgrader.

The instructor's kit carries a copy of this folder, so it imports nothing else of the book's.
"""


class CannotMark(Exception):
    """The message is the cause, in words for the lecturer."""
