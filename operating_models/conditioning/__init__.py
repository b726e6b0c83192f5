"""Fitting the operating model to data. The same core serves `mse condition` and the `integrated` assessment."""
