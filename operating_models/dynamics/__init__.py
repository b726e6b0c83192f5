"""The yearly step of the age-structured fishery."""
