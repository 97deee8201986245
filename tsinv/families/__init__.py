"""Private. The families of models that can be fitted, one module or folder each."""
