"""A run's folder: blocks on disk, what they were made from, and joining them into results."""
