"""The averaging layer: join a system, a load and a law into the engine's arrays, and read its answers."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from .engine import lives, risk
from .engine.field import Problem
from .engine.growth import PRISTINE, Growth
from .engine.lanes import WIDTH
from .engine.structure import diagonal_scale, lay_out
from .laws import PowerLaw
from .loads import Harmonic
from .loads.harmonic import sinusoid_mean
from .network import System
from .results import Status
from .results.tally import DOUBTFUL

Arrays = dict[str, NDArray[Any]]

# Averaging has broken down where the first correction to the steady state is this large a share of it.
_BREAKDOWN = 0.1
_COMPILED: set[type] = set()


class Watcher:
    """What a job and the thread that waits for it tell each other."""

    def __init__(self) -> None:
        self.stop = np.zeros(1, np.int8)  # set to abandon the job
        self.done = 0.0  # how many of its lives are done, for methods slow enough to say


class Averaged:
    """The averaged equations of one system, load and law, ready to run lives."""

    def __init__(self, system: System, load: Harmonic, law: PowerLaw, horizon: float, rtol: float) -> None:
        self.system, self.load = system, load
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
        self.dofs = dofs[np.argsort(place)]  # the system's index of each of the engine's unknowns
        force = load.vector(system)[self.dofs]
        growth = _growth(law, system.damageable[order])
        self.problem = Problem(structure, growth, load.omega, force, diagonal_scale(structure, load.omega))

        columns = np.diff(structure.pattern.column_start).astype(float)
        self.chunk = 256  # the fewest lives that keep the lanes full
        self.seconds_per_life = 1e-6 * (len(order) + 0.03 * float(columns @ columns))
        self.bytes_per_thread = 8.0 * WIDTH * (18 * len(order) + 6 * len(dofs) + 2 * len(structure.mass))

    def prepare(self, first: Callable[[], NDArray[Any]], count: int) -> None:
        """Compile. `first` draws phi0 for the first few of `count` lives."""
        if type(self.problem) not in _COMPILED:
            self.advance(self.start(np.empty((0, len(self.order)))), np.ones(1, np.int8))
            _COMPILED.add(type(self.problem))

    def run(self, phi0: NDArray[Any], watcher: Watcher, damage: bool, points: int) -> Arrays:
        """The lives that start from the rows of `phi0`, with a trajectory if `points` isn't 0."""
        start = self.start(phi0)
        batch = self.advance(start, watcher.stop, traced=points > 0)
        end = batch.state[:, -2]
        result = self.outcome(batch.ending, end)
        share = self.doubt(batch) / end.clip(1e-300)
        broke_down = (batch.report[:, risk.PEAK] > _BREAKDOWN) | ((share > DOUBTFUL) & (end > 0))
        result["averaging_risk"] = np.choose(
            result["status"], [share.clip(0, 1), broke_down, broke_down, np.nan]
        )
        if damage:
            result |= {"phi_initial": phi0, "phi_final": self.damage(batch.state, start, phi0)}
        if points and not watcher.stop[0]:
            states, amplitude = self.resample(batch, points, watcher.stop)
            result["time"] = states[..., -2].copy()
            result["phi"] = self.damage(states, start[:, None], phi0[:, None])
            result["strain_amplitude"] = amplitude
        return result

    def start(self, phi0: NDArray[Any]) -> NDArray[Any]:
        """The engine's states at time 0."""
        state = np.zeros((len(phi0), len(self.order) + 2))
        state[:, :-2] = self._logarithm(phi0)[:, self.order]
        return state

    def advance(
        self, start: NDArray[Any], stop: NDArray[Any], traced: bool = False, lag_limit: float = np.inf
    ) -> lives.Batch:
        limit, room = np.full((len(start), 2), (self.horizon, np.inf)), 96 * traced
        while True:
            batch = lives.run(
                self.problem, start.copy(), limit, self.rtol, stop, trace=room, lag_limit=lag_limit
            )
            if not traced or batch.steps.max(initial=0) <= room:
                return batch
            room = batch.steps.max()

    def outcome(self, ending: NDArray[Any], time: NDArray[Any]) -> Arrays:
        """The engine's endings, as a result's variables."""
        status = np.full(len(ending), Status.FAILED, np.int8)
        status[ending == len(self.order)] = Status.RAN_OUT
        status[ending == lives.ARRESTED] = Status.ARRESTED
        status[ending == lives.STUCK] = Status.SOLVER_ERROR
        failed = status == Status.FAILED
        return {
            "failure_time": np.where(failed, time, np.where(status == Status.SOLVER_ERROR, np.nan, np.inf)),
            "failure_mode": np.where(failed, self.order[ending * failed], -1).astype(np.int32),
            "status": status,
        }

    def doubt(self, batch: lives.Batch) -> NDArray[Any]:
        """The time that averaging may have got wrong. Damage comes in bursts, which adds a quarter period."""
        return risk.doubt(batch.report, batch.state[:, -2]) + 0.5 * math.pi / self.problem.omega

    def _logarithm(self, phi0: NDArray[Any]) -> NDArray[Any]:
        if phi0.all():
            return np.log(phi0)
        # Where damage can leave 0, start it so low that the time to get there is far below the tolerance.
        power = 1 + self.law.q / self.law.p
        leaves = power > 0 and self.law.alpha == 0
        zero = math.log(1e-3 * self.rtol) / power if leaves else PRISTINE
        grows = self.problem.growth.grows[self.inverse] > 0
        return np.where(phi0 > 0, np.log(np.where(phi0 > 0, phi0, 1.0)), np.where(grows, zero, PRISTINE))

    def damage(self, state: NDArray[Any], start: NDArray[Any], phi0: NDArray[Any]) -> NDArray[Any]:
        """phi at the engine's states. A spring that hasn't worn keeps its phi0 to the bit."""
        x, x0 = state[..., self.inverse], start[..., self.inverse]
        return np.where(x <= x0, phi0, np.exp(np.minimum(x, 0)))

    def resample(self, batch: lives.Batch, points: int, stop: NDArray[Any]) -> tuple[Any, Any]:
        """States and strain amplitudes along each life, by integrating on from the step before each point."""
        starts, arcs, ends = [], [], []
        for room, steps, end in zip(batch.trace, batch.steps, batch.state, strict=True):
            trace = np.vstack([room[: steps - 1], end])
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
        states = state.reshape(len(ends), points, -1)
        states[:, [0, -1]] = ends
        # Damage and time never decrease, though two neighbouring points may err in opposite directions.
        np.minimum(np.maximum.accumulate(states, axis=1), states[:, -1:], out=states)
        return states, np.sqrt(squared[:, self.inverse]).reshape(len(ends), points, -1)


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
        steepest=power,
        roughness=1.0 if law.alpha or (power < 2 and power != 1) else 0.02 if linear else 0.1,
        linear=law.eta / 4 if linear else 0.0,
    )


@lru_cache(maxsize=256)
def _onset_series(power: float) -> NDArray[Any]:
    def shape(z: NDArray[Any]) -> Any:
        return np.log(sinusoid_mean(power, 1 - ((z + 1) / 2) ** 4) / sinusoid_mean(power, 1.0))

    return chebyshev.chebtrim(chebyshev.chebinterpolate(shape, 96), 1e-11)
