"""Searching for the settings at which procedures meet a goal."""
