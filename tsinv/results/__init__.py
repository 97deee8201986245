"""Private. What a fit returns: its estimates, forecasts, tables, plots and files."""
