"""A plain SciPy solution of the averaged equations, and random studies to try it on.

It shares no code with the package: dense matrices, LAPACK, DOP853, and cycle averages by quadrature.
"""

import networkx as nx
import numpy as np
import scipy.stats
from scipy.integrate import solve_ivp

import lumped

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(80)


def matrices(graph):
    """Free nodes, masses, B, and a function that gives an edge attribute as an array."""
    free = [node for node, data in graph.nodes(data=True) if not data.get("fixed")]
    edges = list(graph.edges(data=True))
    b = np.array([[(node == v) - (node == u) for node in free] for u, v, _ in edges], float)
    mass = np.diag([float(graph.nodes[node].get("mass", 0)) for node in free])
    return free, mass, b, lambda key, default=0.0: np.array([data.get(key, default) for *_, data in edges])


def cycle_mean(energy, threshold, power):
    """The mean of ([energy cos^2 - threshold]+)^power, with the nodes crowded toward the kink."""
    edge = np.arccos(np.sqrt(np.minimum(threshold / np.maximum(energy, 1e-300), 1)))[:, None]
    u = (_NODES + 1) / 2
    excess = np.maximum(energy[:, None] * np.cos(edge * (1 - u**2)) ** 2 - threshold[:, None], 0)
    return (excess**power * edge * u) @ _WEIGHTS * 2 / np.pi


def life(graph, load, law, phi0, rtol=1e-10):
    """The failure time, and the index in `graph.edges` of the spring that fails."""
    free, mass, b, column = matrices(graph)
    k, length = column("stiffness"), column("length", 1.0)
    grows = column("damageable", True) & (k > 0)
    dissipation = 1j * (load.omega * column("damping") + k * column("loss_factor"))
    force = np.array([load.force.get(node, 0) for node in free], complex)

    def rates(x):
        phi = np.exp(np.minimum(x, 1))
        z = b.T @ ((k * (1 - phi) + dissipation)[:, None] * b) - load.omega**2 * mass
        energy = np.abs(b @ np.linalg.solve(z, force) / length) ** 2 / 2
        mean = cycle_mean(energy, law.alpha * phi ** (-1 / 3), 1 / law.p)
        return grows * law.eta * phi ** (-law.q / law.p - 1) * mean

    unit = 1 / rates(np.log(phi0)).sum()

    def slope(_, y):  # the independent variable is the sum of ln phi
        v = rates(y[:-1])
        return np.r_[v, 1 / unit] / max(v.sum(), 1e-250)

    def broken(_, y):
        return y[:-1].max() + 1e-10

    broken.terminal = True
    end = solve_ivp(
        slope, (0, 1e5), np.r_[np.log(phi0), 0], "DOP853", events=broken, rtol=rtol, atol=rtol, max_step=2
    ).y[:, -1]
    return end[-1] * unit, int(end[:-1].argmax())


KINDS = ("plain", "undamped", "massless", "si", "tiny_phi0", "close_finish", "threshold")


def random_study(kind, seed):
    """A random graph, and a study of it."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    size = int(rng.integers(1, 9))
    k_unit, m_unit, f_unit, l_unit = (2e8, 50.0, 1e4, 0.5) if kind == "si" else (1, 1, 1, 1)
    graph = nx.MultiGraph()
    graph.add_node(0, fixed=True)
    for node in range(1, size + 1):
        light = kind == "massless" or rng.random() < 0.15
        graph.add_node(node, mass=0.0 if light else m_unit * rng.uniform(0.3, 3))
    pairs = [(int(rng.integers(node)), node) for node in range(1, size + 1)]
    pairs += [tuple(map(int, rng.choice(size + 1, 2, replace=False))) for _ in range(rng.integers(size + 1))]
    damped = kind != "undamped" and (kind != "massless" or rng.random() < 0.3)
    zeta = damped * 10 ** rng.uniform(-3.5, -1) * np.sqrt(k_unit * m_unit)
    for u, v in pairs:
        properties = {
            "stiffness": k_unit * rng.uniform(0.3, 4),
            "damping": zeta * rng.uniform(0.5, 2),
            "length": l_unit * rng.uniform(0.7, 1.5),
        }
        for _ in range(2 if kind == "close_finish" else 1):
            graph.add_edge(u, v, **properties)
    force = {size: f_unit, int(rng.integers(1, size + 1)): f_unit * complex(*rng.normal(size=2))}
    load = lumped.Harmonic(omega=rng.uniform(0.05, 2) * np.sqrt(k_unit / m_unit), force=force)
    p = float(rng.choice([0.1, 0.25, 0.5, 0.7, 1, 1.3, 2]))
    q = -p * float(rng.choice([0, 0.7, 1, 1, 1.5, 2, 4]))
    top, alpha = 1e-6, 0.0
    if kind == "threshold":
        top = 10 ** rng.uniform(-6, -1)
        strain = float(lumped.frequency_response(graph, load)["strain_amplitude"].max())
        alpha = 10 ** rng.uniform(-2, -0.1) * strain**2 / 2 * top ** (1 / 3)
    phi0 = {
        "tiny_phi0": scipy.stats.loguniform(1e-14, 1e-6),
        "close_finish": scipy.stats.uniform(1e-6, 10 ** rng.uniform(-12, -7)),
    }.get(kind, scipy.stats.uniform(0, top))
    return graph, lumped.Study(graph, load, lumped.PowerLaw(p, q, 1e-4, alpha), phi0)


class Dense:
    """Any graph as dense matrices on every node and axis, held or not, in absolute displacements."""

    def __init__(self, graph):
        self.dim, self.nodes = dim, nodes = graph.graph.get("dim", 1), list(graph)
        self.by_mass, by_stiffness = graph.graph.get("rayleigh", (0, 0))
        shares = [[2, 1], [1, 2]] if graph.graph.get("mass_matrix") == "consistent" else [[3, 0], [0, 3]]
        mass, rows, columns = np.diag([float(m) for _, m in graph.nodes(data="mass", default=0)]), [], []
        for u, v, bar in graph.edges(data=True):
            ends = [nodes.index(u), nodes.index(v)]
            span = np.subtract(graph.nodes[v]["pos"], graph.nodes[u]["pos"]) if dim > 1 else np.ones(1)
            length = bar.get("length", np.linalg.norm(span))
            k = bar["stiffness"] if "stiffness" in bar else bar["modulus"] * bar["area"] / length
            mass[np.ix_(ends, ends)] += (
                bar.get("density", 0) * bar.get("area", 0) * length / 6 * np.array(shares)
            )
            rows.append(self.spread({u: -span, v: span}).real / np.linalg.norm(span))
            columns.append(
                (k, bar.get("damping", 0) + by_stiffness * k, k * bar.get("loss_factor", 0), length)
            )
        self.mass, self.b = np.kron(mass, np.eye(dim)), np.array(rows)
        self.k, self.c, self.loss, self.length = np.array(columns, float).T
        fixed = [{True: "xyz", False: ""}.get(f, f) for _, f in graph.nodes(data="fixed", default=False)]
        self.free = np.array([axis not in axes for axes in fixed for axis in "xyz"[:dim]])
        self.present = np.ones(len(rows), bool)

    def spread(self, by_node):
        return np.ravel(
            [by_node.get(node, np.zeros(self.dim)) * np.ones(self.dim, complex) for node in self.nodes]
        )

    def strain(self, left, omega, force=None, motion=None, acceleration=None, unbalance=None):
        """Complex strains by (frequency,) spring, where each has the share `left` of its stiffness."""
        w, free = np.asarray(omega, float)[..., None], self.free
        springs = (self.k * left + 1j * (w * self.c + self.loss * (w > 0))) * self.present
        z = (self.b.T * springs[..., None, :]) @ self.b + (1j * w * self.by_mass - w**2)[
            ..., None
        ] * self.mass
        f, u = (
            self.spread(force or {}) + w**2 * self.spread(unbalance or {}),
            self.spread(motion or {}) + 0 * w,
        )
        if acceleration is not None:  # Rayleigh's a M resists the motion relative to the shaken supports
            rigid = -self.spread(dict.fromkeys(self.nodes, acceleration)) / w**2
            f, u = f + 1j * w * self.by_mass * rigid @ self.mass, u + rigid * ~free
        rest = (f - (z @ u[..., None])[..., 0])[..., free, None]
        u[..., free] = np.linalg.solve(z[..., free, :][..., free], rest)[..., 0]
        return u @ self.b.T / self.length

    def rank(self):
        return np.linalg.matrix_rank(self.b[self.present & (self.k > 0)][:, self.free])


def wear(rate, phi0, start=0.0, end=np.inf, among=slice(None), **options):
    """Follow dphi/dt = rate(phi, time) to the first failure `among` the springs, or to `end`.

    Returns the time, phi then, and the spring that failed or -1.
    """

    def broken(_, phi):
        return phi[among].max() - 1

    broken.terminal = True
    options = {"rtol": 1e-9, "atol": 1e-14, "events": broken} | options
    path = solve_ivp(
        lambda t, phi: rate(phi.clip(0, 1), t),
        (start, min(end, 1e30)),
        np.array(phi0, float),
        "DOP853",
        **options,
    )
    springs = np.arange(len(phi0))[among]
    return path.t[-1], path.y[:, -1], int(springs[path.y[among, -1].argmax()]) if path.status == 1 else -1


def wear_in_blocks(blocks, phi0, **options):
    """The same through (rate, duration) pairs. Each rate is given the time since its block began."""
    time, phi, spring = 0.0, np.array(phi0, float), -1
    for rate, duration in blocks:
        taken, phi, spring = wear(rate, phi, end=duration, **options)
        time += taken
        if spring >= 0:
            break
    return time, phi, spring


def gauss(edges, count=20):
    """The nodes and weights of a Gauss rule on each panel between `edges`."""
    (nodes, weights), half = np.polynomial.legendre.leggauss(count), np.diff(edges)[:, None] / 2
    return (np.asarray(edges)[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()
