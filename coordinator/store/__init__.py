"""The SQLite database of one site."""
