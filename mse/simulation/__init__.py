"""The closed loop, and how it is set up and run."""
