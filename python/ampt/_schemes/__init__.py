"""The perturbations: what AMPT, SPPT and SPP make of patterns and scalings, and its way to C."""
