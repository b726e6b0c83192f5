"""A study: its operating models, procedures and settings."""
