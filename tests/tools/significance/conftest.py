from support.verifying import ampt  # noqa: F401
