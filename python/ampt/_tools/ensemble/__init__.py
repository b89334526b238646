"""What `ampt demo`, `experiment` and `tune` share: running forecasts, and scoring them."""
