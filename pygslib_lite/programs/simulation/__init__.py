"""The simulation programs."""
