"""A regular grid, of which each rank holds a rectangular tile."""
