"""Assessments from compositions or catches alone."""
