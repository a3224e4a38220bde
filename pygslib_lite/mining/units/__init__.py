"""The discovery of geometallurgical units."""
