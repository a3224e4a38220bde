"""Figures. Each function takes matplotlib axes, or makes its own, and returns them."""
