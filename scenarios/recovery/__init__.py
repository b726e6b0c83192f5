"""Whether conditioning recovers a known stock. Run it with `python -m scenarios.recovery`."""
