"""How much the brittle limit loses by holding every strain at its undamaged value.

Softening spring i alone is a change of rank one, so one more back-substitution gives its exact effect.
With z_ji the strain of spring j per unit of i's strain and damage, the strains e become

    e_j + phi z_ji e_i / (1 - phi z_ii).
"""

import numpy as np
from scipy.special import roots_legendre

from ..response import factor
from .competing_risks import CompetingRisks, critical_depth, fatal_dose
from .initial_rates import InitialRates
from .trials import Array

# At each time: how many springs likely to fail first are followed, and for each, how many that it loads most.
_CANDIDATES = 8
_NEIGHBOURS = 8
_LOG_STEP = 1e-9  # a step in ln(time), over which the hazards are differenced
_NODES = 64  # of the Gauss rule over a spring's damage


class Coupling:
    def __init__(self, rates: InitialRates, competing: CompetingRisks) -> None:
        self.system = rates.system
        self.rates = rates
        self.competing = competing
        self.solve = factor(self.system, rates.stiffness_left, rates.omega).solve
        self.weight = self.system.stiffness * self.system.length**2 * rates.softens
        self.nodes, self.node_weights = roots_legendre(_NODES)

    def risks(self, log_time: float) -> Array:
        """For lives that end at this time: their relative error, and the chance of another failure mode."""
        competing = self.competing
        log_dose = log_time + competing.log_rate
        before = competing.hazards(log_dose - _LOG_STEP)
        gained = np.cumsum((competing.hazards(log_dose + _LOG_STEP) - before).clip(0))
        picks = np.searchsorted(gained, gained[-1] * (np.arange(_CANDIDATES) + 0.5) / _CANDIDATES)
        damage = np.abs(self._mean_damage(log_dose, before) - self.rates.held)
        candidates, counts = np.unique(picks, return_counts=True)
        return (
            counts @ np.array([self._follow(i, log_time, before, damage) for i in candidates]) / _CANDIDATES
        )

    def _mean_damage(self, log_dose: Array, hazards: Array) -> Array:
        """The damage of a median survivor, averaged over the time so far."""
        m = self.competing.m
        dose = np.exp(log_dose.clip(-600, 600))
        start = self.competing.marginals.quantile(np.exp(-hazards) / 2)
        with np.errstate(over="ignore", invalid="ignore"):
            end = np.exp(-critical_depth(np.log((fatal_dose(start, m) - dose).clip(1e-300)), m))
            mean = (fatal_dose(start, m - 1) - fatal_dose(end, m - 1)) / dose
        return np.fmin(np.fmax(mean, start), np.fmax(end, start))

    def _follow(self, i: int, log_time: float, before: Array, damage: Array) -> tuple[float, float]:
        system = self.system
        m = self.competing.m
        strain = self.rates.strain
        power = self.rates.power
        log_dose = log_time + self.competing.log_rate
        motion = self.solve(system.stiffness_rows[[i]].toarray()[0] / system.length[i] + 0j)
        unit = system.stiffness_rows @ motion / system.length
        z = unit * self.weight[i]
        relative = strain / strain[i]
        others = np.arange(len(z)) != i

        # Spring i's own softening, in full. Its late life counts even where it is brief at fixed strain.
        depth = min(float(critical_depth(log_dose[i], m)), 600 / max(abs(m), 1))
        place = (self.nodes + 1) / 2
        x = depth * place**2
        share = self.node_weights * place * np.exp(m * x - max(m * depth, 0))
        phi = np.exp(-x)
        share = share / share.sum()
        own = abs(share @ np.abs(1 - phi * z[i]) ** power[i] - 1)
        # The others' damage, to first order, and with no credit for effects that cancel.
        error = own + power[i] * (np.abs(unit * self.weight * relative) @ (damage * others))

        # Another spring fails first if it was close behind, or if i's softening loads it enough.
        shift = (z - z[i] * relative) * system.damageable
        near = np.argsort(np.abs(shift))[-_NEIGHBOURS:]
        loaded = np.abs(relative[near, None] + shift[near, None] * phi) ** power[near, None] @ share
        doses = log_dose.copy()
        with np.errstate(divide="ignore"):
            extra = log_time + self.rates.log_coefficient[near] + np.log(loaded)
        extra += power[near] * np.log(abs(strain[i]))
        doses[near] = np.maximum(doses[near], extra)
        gained = self.competing.hazards(doses + np.log1p(2 * error) + _LOG_STEP) - before
        return error, -np.expm1(-gained.clip(0) @ others)
