"""What every coupling must do. `suite.py` has the tests, and each other module a model's mock."""
