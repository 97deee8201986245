"""Private. Work that takes many fits: the choice of a model, and panels of series."""
