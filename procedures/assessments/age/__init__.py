"""Assessments by age."""
