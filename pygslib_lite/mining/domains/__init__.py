"""Statistics of geological domains: capping, contacts and swaths."""
