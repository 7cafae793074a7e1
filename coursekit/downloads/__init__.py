"""The zips that the website offers, each with what it needs to be installed."""
