"""Assessments and catch advice on real data, with their diagnostics."""
