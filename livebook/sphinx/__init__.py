"""Runs in Sphinx: executes the chapters, and writes the pages and the files that they load."""
