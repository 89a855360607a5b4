"""Roy and Cusumano's damage law."""

from dataclasses import asdict, dataclass
from typing import Any

from ..errors import ModelError, number


@dataclass(frozen=True)
class PowerLaw:
    """dphi/dt = eta phi^(-q/p) ([e^2 / 2 - alpha phi^(-1/3)]+)^(1/p), where e is the strain.

    Parameters
    ----------
    p
        Positive. Without a threshold, life goes as amplitude^(-2/p).
    q
        Zero or negative. The larger -q/p, the more brittle: damage comes late and suddenly.
    eta
        The rate constant, per unit time (not per cycle).
    alpha
        The threshold. A spring whose strain amplitude stays below sqrt(2 alpha) phi^(-1/6) doesn't wear.
    """

    p: float
    q: float
    eta: float
    alpha: float = 0.0

    def __post_init__(self) -> None:
        for name, sign in (("p", "positive"), ("q", ""), ("eta", "positive"), ("alpha", "non-negative")):
            object.__setattr__(self, name, number(f"The law's {name}", getattr(self, name), sign))
        if self.q > 0:
            raise ModelError(f"The law's q is {self.q}. Give zero or a negative number, such as {-self.q}.")

    def table(self) -> dict[str, Any]:
        """The law as a study file's table."""
        return asdict(self)
