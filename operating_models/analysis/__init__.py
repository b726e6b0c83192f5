"""Equilibrium analysis of a fishery: reference points, curves and the mix of fleets."""
