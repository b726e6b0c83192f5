"""Fitting a model to data, in the loop or out of it."""
