"""Choosing among procedures and monitoring designs, from a run's results."""
