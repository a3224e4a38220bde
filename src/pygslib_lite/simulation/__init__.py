"""Simulation, and what is made of its realizations."""
