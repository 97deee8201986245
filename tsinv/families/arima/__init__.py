"""Private. Regression with seasonal ARIMA errors."""
