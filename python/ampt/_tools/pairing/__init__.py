"""Which observation belongs to which forecast, for `verify`, `experiment` and `tune` alike."""
