"""Private. Block matrices, sequences and realisations: the algebra that knows of no model."""
