"""The kriging programs."""
