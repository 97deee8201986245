"""Private. The forms in which the solvers and the analyses know a stationary covariance."""
