"""Random trees with sharp resonances, and their lives under noise and sweeps by brute force.

The sums share nothing with the package: the response comes from a recursion over the tree, the poles from
LAPACK, and the steps are small shares of the distance to them.
"""

import math
from typing import NamedTuple

import networkx as nx
import numpy as np
from numba import njit
from oracle import gauss
from scipy.integrate import solve_ivp

import lumped


class Tree(NamedTuple):
    """Spring i joins mass i to mass `parent[i]`, or to the support if that is -1."""

    parent: np.ndarray
    mass: np.ndarray
    stiffness: np.ndarray
    damping: np.ndarray
    loss: np.ndarray  # times the stiffness
    force: np.ndarray
    exponent: np.ndarray  # a cycle does the damage (strain / amplitude)^exponent
    amplitude: np.ndarray
    softens: float


def random_tree(rng, softens, shaken):
    count = int(rng.integers(1, 6))
    mass = 10 ** rng.uniform(-2, 1, count)
    stiffness = mass * (math.tau * 10 ** rng.uniform(1, 3.2, count)) ** 2
    zeta = (10 ** rng.uniform(-4, -0.5) * 10 ** rng.uniform(-1, 1, count)).clip(1e-4, 0.3)
    viscous = rng.random(count) < 0.5
    return Tree(
        parent=np.array(
            [
                rng.integers(-1, i) if rng.random() < 0.2 else rng.integers(min(i, 1) - 1, i)
                for i in range(count)
            ]
        ),
        mass=mass,
        stiffness=stiffness,
        damping=2 * zeta * np.sqrt(stiffness * mass) * viscous,
        loss=2 * zeta * stiffness * ~viscous,
        force=-mass if shaken else rng.normal(size=count),
        exponent=rng.uniform(3, 12, count),
        amplitude=np.ones(count),
        softens=float(softens),
    )


def study_of(tree, load, **options):
    graph = nx.Graph()
    graph.add_node(-1, fixed=True)
    laws = {}
    for i, parent in enumerate(tree.parent.tolist()):
        graph.add_node(i, mass=tree.mass[i])
        spring = {"stiffness": tree.stiffness[i], "damping": tree.damping[i], "name": str(i)}
        graph.add_edge(parent, i, loss_factor=tree.loss[i] / tree.stiffness[i], material=f"m{i}", **spring)
        curve = {"exponent": tree.exponent[i], "amplitude": tree.amplitude[i], "cycles": 1}
        laws[f"m{i}"] = lumped.Basquin(softening=bool(tree.softens), **curve)
    return lumped.Study(graph, load, laws, 0, **options)


@njit
def _strains(tree, phi, omega):
    """Condense each branch onto its parent, and then work back out from the support."""
    spring = tree.stiffness * (1 - tree.softens * np.minimum(phi, 1)) + 1j * (
        omega * tree.damping + tree.loss
    )
    dynamic = -omega * omega * tree.mass + 0j
    force = tree.force + 0j
    for i in range(len(phi) - 1, -1, -1):
        if tree.parent[i] >= 0:
            passed = spring[i] / (spring[i] + dynamic[i])
            dynamic[tree.parent[i]] += passed * dynamic[i]
            force[tree.parent[i]] += passed * force[i]
    motion = np.zeros(len(phi) + 1, np.complex128)  # the last is the support's
    strain = np.empty(len(phi))
    for i in range(len(phi)):
        stretch = (force[i] - dynamic[i] * motion[tree.parent[i]]) / (spring[i] + dynamic[i])
        motion[i] = motion[tree.parent[i]] + stretch
        strain[i] = abs(stretch)
    return strain


@njit
def strains(tree, phi, omegas):
    result = np.empty((len(omegas), len(phi)))
    for k in range(len(omegas)):
        result[k] = _strains(tree, phi, omegas[k])
    return result


@njit
def _poles(tree, phi):
    count = len(phi)
    b = np.eye(count) + 0j
    for i in range(count):
        if tree.parent[i] >= 0:
            b[i, tree.parent[i]] = -1
    system = np.zeros((2 * count, 2 * count), np.complex128)
    system[:count, count:] = np.eye(count)
    elastic = tree.stiffness * (1 - tree.softens * np.minimum(phi, 1)) + 1j * tree.loss
    system[count:, :count] = ((b.T * elastic) @ b) / tree.mass.reshape(-1, 1)
    system[count:, count:] = 1j * ((b.T * tree.damping) @ b) / tree.mass.reshape(-1, 1)
    return np.linalg.eigvals(system)


def _grid(tree, phi, corners):
    """Gauss points in omega, on panels that double in width away from each pole."""
    poles = _poles(tree, phi)
    steps = np.abs(poles.imag)[:, None] * 2.0 ** np.arange(-2, 24)
    edges = np.r_[
        corners,
        np.geomspace(corners[0], corners[-1], 40),
        (poles.real[:, None] + np.c_[steps, -steps]).ravel(),
    ]
    return gauss(np.unique(edges.clip(corners[0], corners[-1])), 8)


def noise_rates(tree, phi, psd):
    """dphi/dt by the narrow-band count."""
    omega, weight = _grid(tree, phi, math.tau * psd[:, 0])
    hz = omega / math.tau
    density = np.exp(np.interp(np.log(hz), *np.log(psd).T)) * weight / math.tau
    squared = strains(tree, phi, omega) ** 2
    m0 = density @ squared
    m2 = (density * hz**2) @ squared
    peaks = np.array([math.gamma(1 + b / 2) for b in tree.exponent])
    return np.sqrt(m2 / m0) * (np.sqrt(2 * m0) / tree.amplitude) ** tree.exponent * peaks


def noise_life(tree, psd):
    """The life, and each spring's damage at its end."""
    first = noise_rates(tree, 0 * tree.mass, psd)
    if not tree.softens:
        return 1 / first.max(), first / first.max()

    def slope(_, y):  # against the sum of the damages
        rates = noise_rates(tree, y[:-1], psd)
        return np.r_[rates, first.max()] / rates.sum()

    def broken(_, y):
        return y[:-1].max() - 1

    broken.terminal = True
    options = {"rtol": 1e-7, "atol": 1e-10, "max_step": 0.05, "events": broken}
    end = solve_ivp(slope, (0, len(first) + 1), np.zeros(len(first) + 1), **options).y[:, -1]
    return end[-1] / first.max(), end[:-1]


def noise_case(seed, softens):
    """Every spring's S-N curve is set so that it competes to fail, however little it is strained."""
    rng = np.random.default_rng([seed, 0])
    shaken = rng.random() < 0.5
    tree = random_tree(rng, softens, shaken)
    hz = np.sort(
        10 ** np.r_[rng.uniform(-1, 1.3), rng.uniform(0.5, 3.4, rng.integers(4)), rng.uniform(2.7, 3.7)]
    )
    psd = np.c_[hz, 10 ** rng.uniform(-8, 0, len(hz))]
    lives = 10 ** rng.uniform(9, 10, len(tree.mass))
    tree = tree._replace(amplitude=(noise_rates(tree, 0 * lives, psd) * lives) ** (1 / tree.exponent))
    acts = {"acceleration": 1} if shaken else {"force": dict(enumerate(tree.force))}
    return study_of(tree, lumped.Random(psd, **acts)), *noise_life(tree, psd)


@njit
def _sweep_rates(tree, phi, omega):
    return omega / (2 * np.pi) * (_strains(tree, phi, omega) / tree.amplitude) ** tree.exponent


@njit
def _omega(ends, logarithmic, share):
    return ends[0] * (ends[1] / ends[0]) ** share if logarithmic else ends[0] + (ends[1] - ends[0]) * share


@njit
def sweep_life(tree, ends, logarithmic, duration, most, fineness):
    """The life in sweeps (inf if over `most`), and the damage at its end, by RK4."""
    phi = np.zeros(len(tree.mass))
    poles, poles_at = _poles(tree, phi), phi.copy()
    for done in range(most):
        share = 0.0
        while share < 1:
            omega = _omega(ends, logarithmic, share)
            drift = tree.softens * np.max((phi - poles_at) / (1 - phi + 1e-6))
            distance = min(np.abs(poles - omega).min() / omega, 1.0)
            if drift > 0.2 * distance:
                poles, poles_at = _poles(tree, phi), phi.copy()
                continue
            speed = abs(np.log(ends[1] / ends[0]) if logarithmic else (ends[1] - ends[0]) / omega)
            k1 = duration * _sweep_rates(tree, phi, omega)
            wear = np.max(k1 / (1 - phi + 1e-6)) * max(tree.softens, distance)
            h = min(fineness * distance / (speed + wear), 1 - share)
            middle = _omega(ends, logarithmic, share + h / 2)
            k2 = duration * _sweep_rates(tree, phi + h / 2 * k1, middle)
            k3 = duration * _sweep_rates(tree, phi + h / 2 * k2, middle)
            k4 = duration * _sweep_rates(tree, phi + h * k3, _omega(ends, logarithmic, share + h))
            gain = h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
            if np.max(phi + gain) >= 1:
                part = np.min((1 - phi) / (gain + 1e-300))
                return done + share + part * h, phi + part * gain
            phi = phi + gain
            share += h
    return np.inf, phi


def sweep_case(seed, softens, sweeps, fineness=0.06):
    """`sweeps` is about how many the springs last without softening. The load ends after five times that.

    A step of the sum is the share `fineness` of the distance to the nearest pole.
    """
    rng = np.random.default_rng([seed, 1])
    shaken = rng.random() < 0.5
    tree = random_tree(rng, softens, shaken)
    band = math.tau * 10 ** np.array([rng.uniform(0, 1.3), rng.uniform(2.5, 3.7)])
    ends = band[:: rng.choice([1, -1])].copy()
    logarithmic = bool(rng.random() < 0.5)
    duration = 10 ** rng.uniform(3, 12)
    omega, weight = _grid(tree, 0 * tree.mass, band)
    time = duration * weight / (omega * math.log(band[1] / band[0]) if logarithmic else np.ptp(band))
    damage = (time * omega / math.tau) @ strains(tree, 0 * tree.mass, omega) ** tree.exponent
    lives = sweeps * rng.uniform(1, 3, len(damage))
    tree = tree._replace(amplitude=(damage * lives) ** (1 / tree.exponent))
    acts = {"acceleration": 1} if shaken else {"force": dict(enumerate(tree.force))}
    most = math.ceil(5 * sweeps) + 1
    scale = "log" if logarithmic else "linear"
    load = lumped.SineSweep(omega=ends, duration=duration, scale=scale, repeat=most, **acts)
    life, phi = sweep_life(tree, ends, logarithmic, duration, most, fineness)
    return study_of(tree, load), life * duration, phi


def error_of(study, life, phi, rtol):
    """The life's relative error; or if both outlast the load, that of the largest damage."""
    found = lumped.ensemble(study, rtol=rtol, keep="damage").isel(sample=0)
    if life == found["failure_time"] == math.inf:
        return abs(float(found["phi_final"].max()) / phi.max() - 1)
    return abs(float(found["failure_time"]) / life - 1) if life < math.inf else math.inf
