"""Numerical methods for compiled code, where SciPy cannot be called."""
