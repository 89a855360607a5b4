"""A new element, load or law needs only its own file. Each here runs to a life that has a closed form."""

import math

import networkx as nx
import numpy as np
import pytest
from cases import life_of

import lumped
from lumped.elements import Element, Site


class Bush(Element):
    """As stiff in every direction of the plane, and worn by the motion along the diagonal."""

    def sites(self, edges):
        count = len(edges.distance)
        relative = np.tile(np.hstack([-np.eye(2), np.eye(2)]), (count, 1, 1))
        return [Site(edges.column("stiffness", 0.0), relative, relative.sum(axis=1), np.full(count, 2.0))]


class TwinBush(Bush):
    """Two bushes side by side, of which the second is strained three times as much. They weigh 1 in all."""

    def sites(self, edges):
        (one,) = super().sites(edges)
        return [one._replace(suffix="@a"), one._replace(suffix="@b", stress_row=3 * one.stress_row)]

    def mass(self, edges):
        return np.tile(np.eye(4) / 2, (len(edges.distance), 1, 1))


def mounted(element, mass):
    graph = nx.Graph(dim=2)
    graph.add_node("floor", fixed=True, pos=(0, 0))
    graph.add_node("pump", mass=mass, pos=(0, 1))
    graph.add_edge("floor", "pump", name="mount", stiffness=4.0, element=element)
    return graph


def test_an_element_with_two_stiffness_rows_and_a_stress_row_of_its_own():
    """The strain is (1 + 2) / 4 / 2 over 1 - phi, so softening divides Miner's life by the exponent + 1."""
    law = lumped.Basquin(exponent=3, amplitude=3 / 8, cycles=1e6)
    life = life_of(mounted(Bush(), 0), lumped.Harmonic(hz=1, force={"pump": (1, 2)}), law, 0)
    assert life["failure_time"] == pytest.approx(1e6 / 4, rel=1e-5)


def test_an_element_with_mass_and_two_sites_on_a_moving_support():
    graph = mounted(TwinBush(), 1.5)
    np.testing.assert_allclose(lumped.natural_modes(graph)["omega"], [2, 2])
    load = lumped.Harmonic(omega=1, motion={"floor": (0.3, 0.6)})
    strain = 0.9 / 2 / (2**2 - 1)
    np.testing.assert_allclose(
        lumped.frequency_response(graph, load)["strain_amplitude"], [strain, 3 * strain]
    )

    law = lumped.Basquin(exponent=1, amplitude=strain, cycles=1e6, softening=False)
    life = life_of(graph, load, law, 0, until="collapse")
    # The first site goes on alone from a damage of 1/3, with three times the strain.
    expected = math.tau * 1e6 * np.array([1 / 3 + 2 / 9, 1 / 3])
    np.testing.assert_allclose(
        life["spring_failure_time"].sel(spring=["mount@a", "mount@b"]), expected, rtol=1e-5
    )
    assert life["failure_time"] == life["spring_failure_time"].max()


def test_an_element_is_recorded_by_its_name_and_its_values():
    class Stiffer(Bush):
        def __init__(self, factor):
            self.factor = factor

        def sites(self, edges):
            return [site._replace(stiffness=self.factor * site.stiffness) for site in super().sites(edges)]

    one, same, other = (lumped.assemble(mounted(Stiffer(factor), 1)).description for factor in (2, 2, 3))
    assert one == same != other and "Stiffer" in one
