"""Solids and surfaces made of triangles, and the blocks that lie in them."""
