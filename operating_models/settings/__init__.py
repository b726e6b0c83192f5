"""The tables of a fishery file and of [observation], and their checks."""
