"""Growth, recruitment and movement."""
