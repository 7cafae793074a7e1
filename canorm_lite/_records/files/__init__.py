"""`read_csv`: from bytes to cells, then to times and numbers, then to a table."""
