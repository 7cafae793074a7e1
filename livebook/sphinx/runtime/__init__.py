"""Fetches, compiles and repacks Pyodide, which is the browser's Python."""
