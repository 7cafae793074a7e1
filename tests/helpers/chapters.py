"""The book's source, read once."""

from coursekit.source.book import read_book

BOOK = read_book()
