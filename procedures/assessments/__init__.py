"""Methods that estimate the state of a stock."""
