"""Private. What a process says of a centred series: its likelihood, its gaps and its future."""
