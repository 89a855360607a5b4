"""What `lumped check` warns of: input that runs, but may not be what was meant."""

import difflib
import json
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
import xarray as xr
from scipy.sparse.csgraph import connected_components

from ..analysis.survey import Array, Band, Modes
from ..loads import Load
from ..network import System
from ..results.softening import MOST_GAIN, lengthened
from ..results.tally import DOUBTFUL
from ..runs import Study
from ..runs.record import point_record
from .facts import remedy
from .words import counted, figure, listed, percent, quoted

NEAR = 0.1
SMALL_STRAIN = 0.05
_FEW_CYCLES = 100
_COUNTLESS_CYCLES = 1e15  # a thousand years at 30 kHz
_MOST_NAMED = 5


def hertz(omega: float) -> str:
    return figure(omega / math.tau, 4)


def _some(kind: str, names: list[str]) -> str:
    return f"the {kind}{'s' * (len(names) > 1)} {listed([quoted(name) for name in names], _MOST_NAMED)}"


def _driven(system: System, load: Load | None) -> tuple[Array, Array]:
    """The degrees of freedom that the load pushes, and the springs that it stretches itself."""
    dofs = np.zeros(len(system.dofs), bool)
    springs = np.zeros(len(system.springs), bool)
    spectra = [] if load is None else load.spectra(system)
    for line in [excitation for spectrum in spectra for excitation in spectrum.excitations]:
        dofs |= (line.force != 0) | (line.force_per_i_omega != 0) | (line.force_per_omega_squared != 0)
        springs |= line.stress_offset != 0
    return dofs, springs


def of_model(system: System, load: Load | None, modes: Modes) -> Iterator[str]:
    yield from _dead_ends(system, load)
    yield from _unreached(system, load)
    if rigid := int(np.sum(modes.omega == 0)):
        yield (
            f"The model can move freely, in {'at least ' * (rigid == modes.numbered < modes.total)}"
            f"{counted(rigid, 'way')}. Unless some part is meant to float or turn, a support is missing."
        )
    if modes.total and not (system.C.count_nonzero() or system.loss_factor.any()):
        yield "The model has no damping, so its vibration never settles. Add damping or a loss_factor."


def _dead_ends(system: System, load: Load | None) -> Iterator[str]:
    neighbours = defaultdict(set)
    for spring in json.loads(system.description).get("springs", ()):
        neighbours[spring["source"]].add(spring["target"])
        neighbours[spring["target"]].add(spring["source"])
    busy = system.at_nodes((system.mass.diagonal() > 0) | _driven(system, load)[0]).any(axis=1)
    idle = np.asarray(~busy & (system.node_dofs >= 0).all(axis=1))
    ends = [
        name
        for name, flag in zip(system.node_labels, idle, strict=True)
        if flag and len(neighbours[name]) == 1
    ]
    for name in ends[:_MOST_NAMED]:
        others = [label for label in system.node_labels if label != name]
        close = difflib.get_close_matches(name, others, n=1, cutoff=0.7)
        doubt = f" for {quoted(close[0])}" if close else ", or is its mass or support missing"
        yield (
            f"The node {quoted(name)} is a massless dead end, so the spring to it carries nothing"
            f"{' unless the load acts there' * (load is None)}. Is it a typo{doubt}?"
        )
    if ends[_MOST_NAMED:]:
        yield f"The model has {counted(len(ends) - _MOST_NAMED, 'more massless dead end')}."


def _unreached(system: System, load: Load | None) -> Iterator[str]:
    """Supports pass nothing on, so they cut the model into parts."""
    touches = abs(system.stress_rows)
    if load is None:
        if names := [system.springs[i] for i in np.flatnonzero(touches.sum(axis=1) == 0)]:
            yield f"Only a support's own motion can strain {_some('spring', names)}, held at both ends."
        return
    dofs, stretched = _driven(system, load)
    carries = system.stiffness + system.damping > 0
    links = abs(system.mass) + abs(system.fixed_stiffness) + abs(system.fixed_damping)
    rows = abs(system.stiffness_rows)[carries[system.row_site]]
    links = sp.csr_array(links + rows.T @ rows)
    part = connected_components(links, directed=False)[1]
    reached = np.isin(part, part[dofs | (touches.T @ (stretched & carries) > 0)])
    if names := [system.springs[i] for i in np.flatnonzero(~stretched & (touches @ reached == 0))]:
        yield (
            f"No load reaches {_some('spring', names)}, which will never wear. "
            "Supports pass no vibration on: check the connections, and where the load acts."
        )


def distance(omega: float, band: Band) -> float:
    """How far a natural frequency is above (+) or below (-) a band, as a share of the band's nearer end."""
    return omega / min(max(omega, band.low), band.high) - 1


def of_resonance(modes: Modes, bands: list[Band]) -> Iterator[str]:
    found = []
    for band in bands if len(modes.omega) else ():
        gaps = np.array([distance(omega, band) for omega in modes.omega])
        nearest = int(np.abs(gaps).argmin())
        if band.low < band.high and (inside := list(dict.fromkeys(map(hertz, modes.omega[gaps == 0])))):
            more = ", among others" if inside[3:] else ", and maybe more" * (modes.numbered < modes.total)
            found.append(
                f"The load's band, {hertz(band.low)} to {hertz(band.high)} Hz, takes in resonance at "
                f"{listed(inside[:3])} Hz{more}. "
                "The life then rests on the damping, so check that."
            )
        elif abs(gap := gaps[nearest]) <= NEAR:
            drift = " Damage lowers that frequency toward the load's." * bool(gap > 0)
            found.append(
                f"The load at {hertz(band.high if gap > 0 else band.low)} Hz is near a resonance: the "
                f"natural frequency {hertz(modes.omega[nearest])} Hz is {abs(gap):.1%} "
                f"{'above' if gap > 0 else 'below'} it. Small errors in mass, stiffness or damping will "
                f"change the life a lot.{drift}"
            )
    yield from found[:_MOST_NAMED]
    if found[_MOST_NAMED:]:
        yield f"The load is near a resonance at {len(found) - _MOST_NAMED:,} more of its frequencies."


def of_strains(system: System, strains: Array) -> Iterator[str]:
    large = np.flatnonzero((strains > SMALL_STRAIN) & (system.stiffness > 0))
    if len(large):
        large = large[np.argsort(-strains[large], kind="stable")]
        unscaled = ". With a length of 1, the default, strain is just elongation."
        yield (
            f"Strains are not small: up to {figure(strains[large[0]])} in "
            f"{_some('spring', [system.springs[i] for i in large])}. The model is linear, so check the units"
            + (unscaled if system.length[large[0]] == 1 else " and lengths.")
        )


def of_lives(study: Study, summary: xr.Dataset, moves_freely: bool) -> Iterator[str]:
    if summary["arrest_share"] == 1 and not moves_freely:
        yield "No life ever ends. Check that phi0 is above 0, and that strains pass any threshold."
    median = _median(summary)
    cycles = float(study.load.cycles(median)) if math.isfinite(median) else math.nan
    if cycles < _FEW_CYCLES:
        yield (
            f"The life is only {figure(cycles)} cycles, which is too few to average over. "
            "Check the units of the load and the law."
        )
    if cycles > _COUNTLESS_CYCLES:
        yield (
            f"The life is {figure(cycles)} cycles, which is far beyond any test. Check the units of the load "
            "and the law, which takes strains and not stresses."
        )


def _median(summary: xr.Dataset) -> float:
    return float(summary["life_quantile"].sel(quantile=0.5, method="nearest"))


def of_softening(summary: xr.Dataset) -> Iterator[str]:
    if "softening_gain" in summary and (gain := float(summary["softening_gain"])) > MOST_GAIN:
        several = int(summary["valid_lives"]) > 1
        yield lengthened(gain, _median(summary), float(summary["unsoftened_life"]), several)


def of_trial(study: Study, summary: xr.Dataset) -> Iterator[str]:
    """What a run warns of by itself, and `lumped check` must find from its few lives."""
    if errors := int(summary["solver_errors"]):
        yield f"The solver could not finish {errors} of the trial lives. Add damping."
    yield from of_softening(summary)
    if (risk := float(summary["worst_averaging_risk"])) > DOUBTFUL:
        yield (
            f"Averaging may be wrong for {percent(float(summary['doubtful_share']))} of the trial lives, "
            f"by up to {percent(risk)} of the life, and may be too long. {remedy(point_record(study))}"
        )
