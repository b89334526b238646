"""What `ampt demo` and `ampt experiment` share: running forecasts, reading them, statistics."""
