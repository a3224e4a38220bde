"""The verify command, which compares a run of a par file with the output that GSLIB once gave for it."""
