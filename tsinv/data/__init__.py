"""Private. Users' values, regressors and labels, read and checked once."""
