"""Private. The pole-residue representation as users see it."""
