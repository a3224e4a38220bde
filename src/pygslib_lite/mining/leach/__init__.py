"""Copper leachability."""
