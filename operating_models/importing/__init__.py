"""Making an operating model from the results of an assessment."""
