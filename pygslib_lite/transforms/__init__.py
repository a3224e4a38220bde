"""Weights, and transforms of values and coordinates."""
