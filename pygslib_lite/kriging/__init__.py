"""Kriging of every kind, on one kernel."""
