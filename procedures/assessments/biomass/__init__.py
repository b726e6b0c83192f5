"""Assessments of one pool of biomass."""
