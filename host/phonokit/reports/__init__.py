"""HTML pages and CSV tables of results."""
