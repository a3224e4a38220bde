"""Resource estimation by domains and passes, and the cost of its mistakes."""
