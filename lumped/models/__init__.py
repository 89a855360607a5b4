"""Built-in models, which are ordinary graphs to run as they are or to edit, and the paper's closed forms."""

from .graphs import chain, lattice, one_dof, two_dof
from .one_dof_theory import OneDofTheory
from .two_dof_theory import TwoDofTheory

__all__ = ["OneDofTheory", "TwoDofTheory", "chain", "lattice", "one_dof", "two_dof"]
