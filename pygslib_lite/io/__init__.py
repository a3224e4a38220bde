"""Tables and parameter files, as users bring them."""
