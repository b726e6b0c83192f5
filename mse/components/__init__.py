"""The plug-in contracts, and how components are found and validated."""
