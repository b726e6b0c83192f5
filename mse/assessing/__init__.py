"""Running an assessment on real data, and examining its fit."""
