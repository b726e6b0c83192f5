"""The live what-if page."""
