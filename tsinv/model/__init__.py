"""Private. A process with its differences and its mean: what every analysis takes."""
