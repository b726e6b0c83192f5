"""Users' tables, read into records."""
