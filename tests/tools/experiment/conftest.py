from support.ready_forecasts import ready, score, weather  # noqa: F401
