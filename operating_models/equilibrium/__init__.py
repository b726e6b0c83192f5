"""Equilibria, by the same equations as the yearly step, and the searches for reference points."""
