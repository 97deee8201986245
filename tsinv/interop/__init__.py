"""Private. The only place that knows the internals of statsmodels."""
