"""Private. The model whose parameters are poles and residues."""
