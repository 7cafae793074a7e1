"""Turn the arrays and tables that callers pass into arrays with a row for each sensor."""
