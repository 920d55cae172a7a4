"""The report, and its forms: table, JSON and CSV."""
