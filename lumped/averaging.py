"""The averaging layer: join a system, a load and a law into the engine's arrays, and read its answers."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from .engine import lives
from .engine.field import Problem
from .engine.growth import PRISTINE, Growth
from .engine.lanes import WIDTH
from .engine.structure import diagonal_scale, lay_out
from .laws import PowerLaw
from .loads import Harmonic
from .loads.harmonic import sinusoid_mean
from .network import System
from .results import Status

Arrays = dict[str, NDArray[Any]]


class Averaged:
    """The averaged equations of one system, load and law, ready to run lives."""

    def __init__(self, system: System, load: Harmonic, law: PowerLaw, horizon: float, rtol: float) -> None:
        self.law, self.horizon, self.rtol = law, horizon, rtol
        # The engine sees springs and unknowns in the order of their labels, so that neither rounding
        # nor the winner of a tie depends on how the graph was put together.
        self.order = order = np.argsort(system.springs)
        self.inverse = np.argsort(order)
        dofs = np.argsort(system.dofs)
        rank = np.argsort(dofs)
        rows, mass = system.elongation[order], system.mass.tocoo()
        length = system.length[order]
        weights = rows.data / np.repeat(length, np.diff(rows.indptr))
        strain = sp.csr_array((weights, rank[rows.indices], rows.indptr), rows.shape)
        strain.sort_indices()
        properties = (system.stiffness, system.damping, system.loss_factor * system.stiffness)
        place, structure = lay_out(
            sp.coo_array((mass.data, (rank[mass.row], rank[mass.col])), mass.shape),
            strain,
            *(values[order] * length**2 for values in properties),
        )
        force = np.empty(len(dofs), complex)
        force[place] = load.vector(system)[dofs]
        growth = _growth(law, system.damageable[order])
        self.problem = Problem(structure, growth, load.omega, force, diagonal_scale(structure, load.omega))

        columns = np.diff(structure.pattern.column_start).astype(float)
        self.seconds_per_life = 1e-6 * (len(order) + 0.03 * float(columns @ columns))
        self.bytes_per_thread = 8.0 * WIDTH * (14 * len(order) + 6 * len(dofs) + 2 * len(structure.mass))

    def run(self, phi0: NDArray[Any], stop: NDArray[Any], damage: bool, points: int) -> Arrays:
        """The lives that start from the rows of `phi0`, with a trajectory if `points` isn't 0."""
        count, springs = phi0.shape
        start = np.zeros((count, springs + 2))
        start[:, :springs] = self._logarithm(phi0)[:, self.order]
        limit = np.full((count, 2), (self.horizon, np.inf))
        batch = lives.run(self.problem, start.copy(), limit, self.rtol, stop, trace=96 if points else 0)
        if points and batch.steps.max(initial=0) > batch.trace.shape[1]:
            batch = lives.run(self.problem, start.copy(), limit, self.rtol, stop, trace=batch.steps.max())

        status = np.full(count, Status.FAILED, np.int8)
        status[batch.ending == springs] = Status.RAN_OUT
        status[batch.ending == lives.ARRESTED] = Status.ARRESTED
        status[batch.ending == lives.STUCK] = Status.SOLVER_ERROR
        failed = status == Status.FAILED
        no_failure = np.where(status == Status.SOLVER_ERROR, np.nan, np.inf)
        result = {
            "failure_time": np.where(failed, batch.state[:, springs], no_failure),
            "failure_mode": np.where(failed, self.order[batch.ending * failed], -1).astype(np.int32),
            "status": status,
        }
        if damage:
            result |= {"phi_initial": phi0, "phi_final": self._damage(batch.state, start, phi0)}
        if points and not stop[0]:
            traces = [batch.trace[i, : batch.steps[i]] for i in range(count)]
            for trace, end in zip(traces, batch.state, strict=True):
                trace[-1] = end
            states, squared = self._resample(traces, points, stop)
            result["time"] = states[..., springs].copy()
            result["phi"] = self._damage(states, start[:, None], phi0[:, None])
            result["strain_amplitude"] = np.sqrt(squared[..., self.inverse])
        return result

    def _logarithm(self, phi0: NDArray[Any]) -> NDArray[Any]:
        if phi0.all():
            return np.log(phi0)
        # Where damage can leave 0, start it so low that the time to get there is far below the tolerance.
        power = 1 + self.law.q / self.law.p
        leaves = power > 0 and self.law.alpha == 0
        zero = math.log(1e-3 * self.rtol) / power if leaves else PRISTINE
        grows = self.problem.growth.grows[self.inverse] > 0
        return np.where(phi0 > 0, np.log(np.where(phi0 > 0, phi0, 1.0)), np.where(grows, zero, PRISTINE))

    def _damage(self, state: NDArray[Any], start: NDArray[Any], phi0: NDArray[Any]) -> NDArray[Any]:
        x, x0 = state[..., self.inverse], start[..., self.inverse]
        return np.where(x <= x0, phi0, np.exp(np.minimum(x, 0)))

    def _resample(self, traces: list[NDArray[Any]], points: int, stop: NDArray[Any]) -> tuple[Any, Any]:
        """States and squared strains along each life, by integrating on from the step before each point."""
        starts, arcs, ends = [], [], []
        for trace in traces:
            # Points follow arc length, time and damage alike, so the curve is smooth on any axes.
            moves = np.diff(np.c_[trace[:, -2:], np.exp(trace[:, :-2]).sum(axis=1)], axis=0).clip(0)
            progress = np.r_[0, np.cumsum((moves / moves.sum(axis=0).clip(1e-300)).sum(axis=1))]
            arc = np.interp(np.linspace(0, progress[-1], points), progress, trace[:, -1])
            before = np.searchsorted(trace[:, -1], arc, side="right") - 1
            before[0], before[-1] = 0, len(trace) - 1
            starts.append(trace[before])
            arcs.append(arc)
            ends.append(trace[[0, -1]])
        state = np.concatenate(starts)
        limit = np.c_[np.full(len(state), np.inf), np.concatenate(arcs)]
        squared = lives.run(self.problem, state, limit, self.rtol, stop, strains=True).squared
        states = state.reshape(len(traces), points, -1)
        states[:, [0, -1]] = ends
        # Damage and time never decrease, though two neighbouring points may err in opposite directions.
        np.minimum(np.maximum.accumulate(states, axis=1), states[:, -1:], out=states)
        return states, squared.reshape(len(traces), points, -1)


def _growth(law: PowerLaw, grows: NDArray[Any]) -> Growth:
    """The law, averaged over a sinusoid."""
    power = 1 / law.p
    log_coefficient = math.log(law.eta * sinusoid_mean(power, 1.0)) - power * math.log(2)
    series = _onset_series(power) if law.alpha else np.zeros(1)
    linear = law.p == 1 and law.q == -1 and not law.alpha
    every = np.ones(len(grows))
    return Growth(
        grows=grows.astype(float),
        log_coefficient=every * log_coefficient,
        phi_power=every * (-law.q / law.p - 1),
        strain_power=every * power,
        threshold=every * 2 * law.alpha,
        onset_power=every * (power + 0.5),
        series_start=np.zeros(len(grows), np.uint32),
        series_stop=np.full(len(grows), len(series), np.uint32),
        series=series,
        roughness=1.0 if law.alpha or (power < 2 and power != 1) else 0.02 if linear else 0.1,
        linear=law.eta / 4 if linear else 0.0,
    )


@lru_cache(maxsize=256)
def _onset_series(power: float) -> NDArray[Any]:
    def shape(z: NDArray[Any]) -> Any:
        return np.log(sinusoid_mean(power, 1 - ((z + 1) / 2) ** 4) / sinusoid_mean(power, 1.0))

    return chebyshev.chebtrim(chebyshev.chebinterpolate(shape, 96), 1e-11)
