"""Restart files and scaling records. Rank 0 touches the file, one slab at a time."""
