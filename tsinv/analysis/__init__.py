"""Private. The public functions that take a model, and the objects that they return."""
