"""Labelled results: their storage, their performance measures, and comparisons."""
