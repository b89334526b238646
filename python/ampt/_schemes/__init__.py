"""The perturbations: AMPT, SPPT and the initial soil, and the sweeps that apply them."""
