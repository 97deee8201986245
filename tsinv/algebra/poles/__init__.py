"""Private. Partial fractions: the poles and residues of a rational function."""
