from support.verifying import ampt, ensemble, verify  # noqa: F401
