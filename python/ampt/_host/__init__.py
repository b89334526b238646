"""The arrays that a host passes: their names, layouts and units, checked before any is changed."""
