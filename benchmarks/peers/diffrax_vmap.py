"""diffrax in float64, mapped over lives and compiled."""

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import optimistix

from benchmarks.peers.problem import Problem, Solver, along

jax.config.update("jax_enable_x64", True)


def unrolled(problem: Problem, phi: jax.Array) -> tuple[jax.Array, jax.Array]:
    squares, scale = problem.chain(phi)
    return jnp.array(squares), scale


def scanned(problem: Problem, phi: jax.Array) -> tuple[jax.Array, jax.Array]:
    k, force_per_i_omega, inertia = problem.stiffness, problem.force_per_i_omega, problem.inertia
    state = (1.0, 0.0, k[0] * (1 - phi[0]) - inertia[0], force_per_i_omega[0])
    state, squares = jax.lax.scan(along, state, (phi[1:], k[1:], force_per_i_omega[1:], inertia[1:]))
    return jnp.append(1.0, squares), problem.scale(state)


def dense(problem: Problem, phi: jax.Array) -> tuple[jax.Array, float]:
    z = problem.intact.tocoo()
    entries = z.data - problem.wear.toarray() @ phi
    u = jnp.linalg.solve(jnp.zeros(z.shape, complex).at[z.row, z.col].set(entries), problem.force)
    b = problem.b.toarray()
    return (b @ u.real) ** 2 + (b @ u.imag) ** 2, 1.0


def build(problem: Problem, tolerance: float, *, arc: bool, solve: str, method: str, batch: int) -> Solver:
    strains = {"unrolled": unrolled, "scanned": scanned, "dense": dense}[solve]
    n = len(problem.stiffness)

    def rate(_: jax.Array, y: jax.Array, args: None) -> jax.Array:
        v, scale = strains(problem, jnp.exp(jnp.minimum(y[:n], 1)))
        return jnp.append(v, scale) / jnp.linalg.norm(v) if arc else v / scale

    def life(phi0: jax.Array) -> tuple[jax.Array, jax.Array]:
        path = diffrax.diffeqsolve(
            diffrax.ODETerm(rate),
            getattr(diffrax, method)(),
            t0=0.0,
            t1=1e9,
            dt0=3.0,
            y0=jnp.append(jnp.log(phi0), 0) if arc else jnp.log(phi0),
            stepsize_controller=diffrax.PIDController(rtol=tolerance, atol=tolerance),
            event=diffrax.Event(lambda t, y, args, **_: y[:n].max(), optimistix.Newton(1e-8, 1e-8)),
            adjoint=diffrax.ForwardMode(),  # the plain loop, with no checkpoints
            throw=False,
        )
        y = path.ys[-1]
        return (y[n] if arc else path.ts[-1]) * problem.time_unit, y[:n].argmax()

    compiled = jax.jit(jax.vmap(life))

    def lives(phi0: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        padded = np.resize(phi0, (-(-len(phi0) // batch), batch, n))
        times, springs = zip(*map(compiled, padded), strict=True)
        return np.concatenate(times)[: len(phi0)], np.concatenate(springs)[: len(phi0)]

    return lives
