"""The definitions of the result variables and the performance measures, with their Monte Carlo error."""
