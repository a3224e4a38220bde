"""The uncertainty of a resource: conditional simulation of blocks, and the drill spacing that it calls for."""
