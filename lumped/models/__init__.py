"""Built-in models. They are ordinary graphs, to run as they are or to edit."""

from .graphs import chain, lattice, one_dof, two_dof

__all__ = ["chain", "lattice", "one_dof", "two_dof"]
