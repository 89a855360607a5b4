"""Laws. Each says how fast damage grows at a given strain."""

from .base import Law, Terms, by_spring
from .basquin import Basquin
from .custom import CustomLaw
from .power import PowerLaw

__all__ = ["Basquin", "CustomLaw", "Law", "PowerLaw", "Terms", "by_spring"]
