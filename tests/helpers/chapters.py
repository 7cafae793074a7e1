"""The book's source, read once."""

from coursekit.book import read_book

BOOK = read_book()
