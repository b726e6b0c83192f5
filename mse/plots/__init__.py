"""Figures. Each public function returns a matplotlib figure."""
