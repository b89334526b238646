"""Random patterns: Fourier modes stepped in time, transformed, and interpolated to tiles."""
