"""The mining programs, which GSLIB does not have."""
