"""Steady states, by the same equations as the yearly step."""
