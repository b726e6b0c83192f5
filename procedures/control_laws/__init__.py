"""Rules that turn data and estimates into advice."""
