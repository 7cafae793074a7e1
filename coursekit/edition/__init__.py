"""A class edition: a copy of the book's source, rewritten by one settings file and built as usual.

What is withheld is taken out of that source, so nothing that is made from it can hold it.
"""
