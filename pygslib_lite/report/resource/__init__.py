"""The report of a resource estimate. chapter.py puts its sections in order."""
