"""Growth, natural mortality, recruitment and movement, applied to the state of a stock."""
