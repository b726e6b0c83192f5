"""Results: their variables, storage and performance measures."""
