"""Notebooks, assignments, slides and a PDF, all made from the book's chapters."""

DOWNLOADS = {
    "notebooks": "off-the-grid-notebooks.zip",
    "student": "off-the-grid-student.zip",
    "instructor": "off-the-grid-instructor.zip",
    "slides": "off-the-grid-slides.html",
}


class KitError(Exception):
    """Something that the author or the reader must mend. The message says what."""
