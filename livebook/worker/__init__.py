"""Runs in the reader's browser, on Pyodide in a Web Worker."""
