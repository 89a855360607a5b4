"""Random chains under loads that give the vibration little time to settle, and their lives cycle by cycle."""

import math

import networkx as nx
import numpy as np
from numba import njit

import lumped

KINDS = ("periodic", "blocks", "sweep")
_PHI0 = 1e-3


@njit
def _slope(y, chain, force, power, eta):
    """The state is by (displacement, velocity or damage; mass). Spring i joins mass i to the one before."""
    mass, stiffness, damping, softens = chain
    result = np.zeros_like(y)
    result[1, -1] = force / mass[-1]
    for i in range(len(mass)):
        strain = y[0, i] - (y[0, i - 1] if i else 0.0)
        speed = y[1, i] - (y[1, i - 1] if i else 0.0)
        tension = stiffness[i] * (1 - softens * y[2, i]) * strain + damping[i] * speed
        result[0, i] = y[1, i]
        result[1, i] -= tension / mass[i]
        if i:
            result[1, i - 1] += tension / mass[i - 1]
        result[2, i] = eta * (strain * strain / 2) ** power
    return result


@njit
def _follow(y, chain, blocks, harmonics, power, eta, longest):
    """Blocks are (force, first omega, last omega, duration), repeated with a continuous phase."""
    time = phase = 0.0
    orders = np.arange(1, len(harmonics) + 1)
    while time < longest:
        for size, first, last, duration in blocks:
            steps = math.ceil(duration / 0.08)
            h = duration / steps
            for step in range(steps):
                t = h * (step + np.array([0, 0.5, 1]))
                angle = phase + first * t + (last - first) * t * t / (2 * duration)
                f = size * np.cos(np.outer(angle, orders)) @ harmonics
                k1 = _slope(y, chain, f[0], power, eta)
                k2 = _slope(y + h / 2 * k1, chain, f[1], power, eta)
                k3 = _slope(y + h / 2 * k2, chain, f[1], power, eta)
                y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + _slope(y + h * k3, chain, f[2], power, eta))
                time += h
                if y[2].max() >= 1 or time > longest:
                    return time
            phase += (first + last) * duration / 2
    return time


def transient_case(kind, seed, longest=3e4):
    """The averaged life's risk, and its error as a share of itself. The life is up to `longest`."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    count = int(rng.integers(1, 3))
    mass, stiffness = rng.uniform(0.7, 1.4, (2, count))
    damping = 2 * 10 ** rng.uniform(-2.5, -0.7) * np.sqrt(mass * stiffness)
    softens = bool(kind == "periodic" or rng.random() < 0.5)
    power = int(rng.integers(1, 5))
    life = longest * 10 ** rng.uniform(-1, 0)
    graph = nx.path_graph(count + 1)
    graph.nodes[0]["fixed"] = True
    for i in range(count):
        graph.nodes[i + 1]["mass"] = mass[i]
        graph.edges[i, i + 1].update(stiffness=stiffness[i], damping=damping[i])

    harmonics = np.ones(1)
    omega = rng.uniform(0.2, 1.5, 2)
    if kind == "periodic":
        harmonics = 10 ** np.r_[0, rng.uniform(-2.5, 0, 2)]
        omega[:] = rng.uniform(0.1, 0.9)
        blocks = [(1, *omega, 100 * life)]
        load = lumped.Periodic(omega=omega[0], harmonics={h + 1: {count: a} for h, a in enumerate(harmonics)})
    elif kind == "blocks":
        omega[1] = rng.choice(omega)
        durations = life * 10 ** rng.uniform(-2, -0.3, 2)
        blocks = [(a, w, w, d) for a, w, d in zip((1, rng.uniform(0.3, 1)), omega, durations, strict=True)]
        tones = [(lumped.Harmonic(omega=w, force={count: a}), d) for a, w, _, d in blocks]
        load = lumped.Schedule(tones, repeat=True)
    else:
        blocks = [(1, *omega, life * 10 ** rng.uniform(-1.5, 0))]
        load = lumped.SineSweep(omega=omega, duration=blocks[0][3], repeat=True, force={count: 1})

    eta = 1e-3
    for _ in range(4):  # the life goes about as 1 / eta
        used = eta
        law = lumped.PowerLaw(p=1 / power, q=0, eta=eta, softening=softens)
        found = lumped.ensemble(lumped.Study(graph, load, law, _PHI0), rtol=1e-4).isel(sample=0)
        averaged = float(found["failure_time"])
        eta *= averaged / life

    b = np.eye(count) - np.eye(count, k=-1)
    y = np.zeros((3, count)) + np.array([[0], [0], [_PHI0]])
    for order, size in enumerate(harmonics, start=1):
        w = order * omega[0]
        z = (b.T * (stiffness * (1 - softens * _PHI0) + 1j * w * damping)) @ b - w * w * np.diag(mass)
        y[:2] += (size * np.linalg.inv(z)[:, -1] * np.array([[1], [1j * w]])).real
    chain = (mass, stiffness, damping, float(softens))
    true = _follow(y, chain, np.array(blocks, float), harmonics, power, used, 2 * averaged)
    return float(found["averaging_risk"]), 1 - true / averaged
