"""The bias from each approximation to the continuous catch equation, as fleets fish harder and overlap more."""
