"""Random patterns ξ: Fourier modes stepped in time, and transformed to the host's columns."""
