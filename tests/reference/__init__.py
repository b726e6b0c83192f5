"""A plain NumPy operating model, written from docs/model.md alone, that the compiled one is tested against.

It shares no code with the package and does not validate its input. Arrays are indexed in the order
fleet, region, growth group, age.
"""

from .simulation import simulate

__all__ = ["simulate"]
