"""A law and its initial damage, from S-N tests or from a handbook."""

from .curve import SNCurve
from .fit import SNFit, fit_sn
from .handbook import handbook_law

__all__ = ["SNCurve", "SNFit", "fit_sn", "handbook_law"]
