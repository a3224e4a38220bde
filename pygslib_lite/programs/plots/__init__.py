"""The plotting programs."""
