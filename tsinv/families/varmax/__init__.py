"""Private. Vector ARMA models with a trend and regressors in their equations."""
