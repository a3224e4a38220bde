"""Methods of mining geostatistics, built on the others."""
