"""Assemble, factor and solve the dynamic stiffness Z, for sixteen lives at once."""
