"""Reads the chapters, and writes their text as plain Markdown. Every product starts here."""
