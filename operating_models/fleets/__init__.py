"""Selectivity, discarding, catch equations and the behaviour of fleets."""
