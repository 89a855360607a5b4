"""How much the brittle limit loses by holding every strain at its undamaged value.

Softening spring i alone is a change of rank one, so one more back-substitution gives its exact effect.
With z_ji the strain of spring j per unit of i's strain and damage, the strains e become

    e_j + phi z_ji e_i / (1 - phi z_ii).
"""

import numpy as np
from scipy.special import roots_legendre

from ..response import factor
from .common import Array
from .race import Race, critical_depth, fatal_dose
from .wear import Wear

# At each time: how many likely winners are followed, and for each, how many of the springs it loads most.
_WINNERS = 8
_RIVALS = 8
_MOMENT = 1e-9
_NODES = 64


class Coupling:
    def __init__(self, wear: Wear, race: Race) -> None:
        self.system = wear.system
        self.wear = wear
        self.race = race
        self.solve = factor(self.system, wear.stiffness_left, wear.omega).solve
        self.weight = self.system.stiffness * self.system.length**2 * wear.softens
        self.nodes, self.node_weights = roots_legendre(_NODES)

    def risks(self, log_time: float) -> Array:
        """For lives that end at this time: their relative error, and the chance of another winner."""
        race = self.race
        log_dose = log_time + race.log_rate
        before = race.hazards(log_dose - _MOMENT)
        gained = np.cumsum((race.hazards(log_dose + _MOMENT) - before).clip(0))
        picks = np.searchsorted(gained, gained[-1] * (np.arange(_WINNERS) + 0.5) / _WINNERS)
        worn = np.abs(self._mean_damage(log_dose, before) - self.wear.held)
        winners, counts = np.unique(picks, return_counts=True)
        return counts @ np.array([self._follow(i, log_time, before, worn) for i in winners]) / _WINNERS

    def _mean_damage(self, log_dose: Array, hazards: Array) -> Array:
        """The damage of a median survivor, averaged over the time so far."""
        m = self.race.m
        dose = np.exp(log_dose.clip(-600, 600))
        start = self.race.marginals.quantile(np.exp(-hazards) / 2)
        with np.errstate(over="ignore", invalid="ignore"):
            end = np.exp(-critical_depth(np.log((fatal_dose(start, m) - dose).clip(1e-300)), m))
            mean = (fatal_dose(start, m - 1) - fatal_dose(end, m - 1)) / dose
        return np.fmin(np.fmax(mean, start), np.fmax(end, start))

    def _follow(self, i: int, log_time: float, before: Array, worn: Array) -> tuple[float, float]:
        system = self.system
        m = self.race.m
        strain = self.wear.strain
        power = self.wear.power
        log_dose = log_time + self.race.log_rate
        motion = self.solve(system.stiffness_rows[[i]].toarray()[0] / system.length[i] + 0j)
        unit = system.stiffness_rows @ motion / system.length
        z = unit * self.weight[i]
        relative = strain / strain[i]
        others = np.arange(len(z)) != i

        # The winner's own softening, in full. Its late life counts even where it is brief at fixed strain.
        depth = min(float(critical_depth(log_dose[i], m)), 600 / max(abs(m), 1))
        place = (self.nodes + 1) / 2
        x = depth * place**2
        share = self.node_weights * place * np.exp(m * x - max(m * depth, 0))
        phi = np.exp(-x)
        share = share / share.sum()
        own = abs(share @ np.abs(1 - phi * z[i]) ** power[i] - 1)
        # The others' damage, to first order, and with no credit for effects that cancel.
        error = own + power[i] * (np.abs(unit * self.weight * relative) @ (worn * others))

        # A rival wins if it was close behind, or if the winner's softening loads it enough.
        shift = (z - z[i] * relative) * system.damageable
        rivals = np.argsort(np.abs(shift))[-_RIVALS:]
        loaded = np.abs(relative[rivals, None] + shift[rivals, None] * phi) ** power[rivals, None] @ share
        doses = log_dose.copy()
        with np.errstate(divide="ignore"):
            extra = log_time + self.wear.log_coefficient[rivals] + np.log(loaded)
        extra += power[rivals] * np.log(abs(strain[i]))
        doses[rivals] = np.maximum(doses[rivals], extra)
        gained = self.race.hazards(doses + np.log1p(2 * error) + _MOMENT) - before
        return error, -np.expm1(-gained.clip(0) @ others)
