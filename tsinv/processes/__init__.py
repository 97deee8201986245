"""Private. The public processes. Each checks its arguments and supplies its own solver."""
