"""Turning bands, sequential Gaussian simulation, and the maximum of Gaussian fields."""
