"""Which peers run each workload, each in the fastest form that was found for it.

A tolerance here is where the check of accuracy starts. `speed.py --search` finds it anew.
"""

from typing import Any, NamedTuple

MODULES = {"scipy": "peers.scipy_loop", "diffrax": "peers.diffrax_vmap", "heyoka": "peers.heyoka_batch"}
SOLVES = {"superlu": "SuperLU", "unrolled": "recurrence", "scanned": "recurrence"}


class Peer(NamedTuple):
    library: str
    label: str
    lives: int
    tolerance: float
    options: dict[str, Any]


def _label(name: str, arc: bool, solve: str, method: str) -> str:
    return f"{name}: {'arc length' if arc else 'time'}, {SOLVES.get(solve, solve)}, {method}"


def scipy(tolerance: float, *, arc: bool, solve: str, method: str = "RK45", lives: int = 20) -> Peer:
    options = {"arc": arc, "solve": solve, "method": method}
    return Peer("scipy", _label("SciPy", **options), lives, tolerance, options)


def diffrax(tolerance: float, *, arc: bool, solve: str, batch: int, lives: int = 2000) -> Peer:
    options = {"arc": arc, "solve": solve, "method": "Tsit5"}
    return Peer("diffrax", _label("diffrax", **options), lives, tolerance, options | {"batch": batch})


def heyoka(tolerance: float, *, vectors: int, compact: bool = False, lives: int = 2000) -> Peer:
    label = _label("heyoka", True, "recurrence", "Taylor (compact)" if compact else "Taylor")
    return Peer("heyoka", label, lives, tolerance, {"vectors": vectors, "compact": compact})


LINEUP = {
    "two_dof": [
        scipy(3e-6, arc=False, solve="dense"),
        scipy(1e-6, arc=True, solve="dense"),
        diffrax(1e-6, arc=True, solve="unrolled", batch=250),
        heyoka(3e-6, vectors=4),
    ],
    "chain_10": [
        scipy(1e-5, arc=False, solve="dense"),
        scipy(1e-6, arc=True, solve="dense"),
        diffrax(1e-6, arc=True, solve="scanned", batch=250),
        heyoka(3e-5, vectors=2),
    ],
    "chain_100": [
        scipy(3e-7, arc=False, solve="dense"),
        scipy(3e-7, arc=True, solve="banded"),
        diffrax(3e-7, arc=False, solve="scanned", batch=50, lives=200),
        heyoka(3e-7, vectors=4, compact=True, lives=512),
    ],
    "lattice_8": [
        scipy(3e-6, arc=False, solve="dense"),
        scipy(3e-6, arc=True, solve="banded"),
        diffrax(1e-5, arc=True, solve="dense", batch=1, lives=32),
    ],
    "notched_70": [scipy(3e-8, arc=True, solve="superlu", lives=3)],
}
