"""The compiled engine: its loader, and the Python side of the search and of the kriging kernel."""
