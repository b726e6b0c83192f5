"""Judging management procedures against standards and against each other."""
