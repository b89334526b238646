"""The log: what was started, what was added, and what looks wrong. It changes no result."""
