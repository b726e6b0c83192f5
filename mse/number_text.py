"""Numbers as commands and pages show them."""

import math


def in_figures(value: float) -> str:
    """A number to four figures or more, or "none" for NaN."""
    return "none" if math.isnan(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
