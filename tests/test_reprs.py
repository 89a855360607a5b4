"""What systems, studies, loads and laws show at a prompt and in a notebook."""

from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
import scipy.stats
from cases import LAW, coupon, truss, two_dof

import lumped

TONE = "Harmonic(omega=0.1, force={'m2': 1})"


@pytest.mark.parametrize(
    "text",
    [
        TONE,
        "Harmonic(hz=12, motion={(0, 1): (0.5j, 1-2j)}, acceleration=(0, 9.81))",
        "Periodic(hz=50, harmonics={0: {'a': 2}, 3: {'a': -1j}})",
        "Random(psd=((20, 0.01), (80, 0.04)), acceleration=9.81)",
        "SineSweep(hz=(5, 200), duration=60, scale='log', repeat=True, unbalance={'a': 0.002})",
        f"Schedule(blocks=(({TONE}, 100),), repeat=1)",
        "PowerLaw(p=0.5, q=-1, eta=0.0001)",
        "PowerLaw(p=1, q=0, eta=2e+08, alpha=0.1, softening=False)",
        "Basquin(exponent=3, amplitude=0.001, cycles=2e+06)",
    ],
)
def test_a_small_load_or_law_shows_the_call_that_made_it(text):
    assert repr(eval(text, vars(lumped).copy())) == text


def test_a_function_is_shown_by_name():
    assert repr(lumped.CustomLaw(np.hypot)) == "CustomLaw(g=<function hypot>)"


def test_systems_and_studies():
    system = "<System: 2 degrees of freedom, 1 support, 2 springs ['k1', 'k2']>"
    assert repr(two_dof(max_cycles=1e7)) == (
        f"Study(model={system}, load={TONE}, law=PowerLaw(p=1, q=-1, eta=0.0001), "
        "phi0=uniform(0, 1e-06), max_cycles=1e+07)"
    )
    assert repr(lumped.assemble(truss(2))).startswith("<System: 5 degrees of freedom in 2-D, 3 supports, 9 s")
    assert "phi0=Uniform(a=0.0, b=1e-06)" in repr(two_dof(phi0=scipy.stats.Uniform(a=0, b=1e-6)))


def test_huge_ones_stay_short():
    graph = lumped.models.chain(300)
    nx.set_edge_attributes(graph, {edge: "x" * 999 + str(edge) for edge in graph.edges}, "name")
    system, forces = lumped.assemble(graph), {f"m{i}": 1 / 3 for i in range(1, 301)}
    tone = lumped.Harmonic(omega=1, force=forces)
    for item in (
        lumped.Study(system, tone, LAW, np.zeros((50, 300))),
        lumped.Study(system, tone, LAW, dict.fromkeys(system.springs, scipy.stats.uniform(0, 1e-6))),
        lumped.Schedule([(lumped.Periodic(hz=1, harmonics=dict.fromkeys(range(20), forces)), 1)] * 500),
        lumped.Random([(hz, 1) for hz in range(1, 999)], force=forces),
    ):
        assert len(repr(item)) < 1500 and " more" in repr(item)


def test_names_stay_text_in_a_notebook():
    name = "<img src=x> & $a$"
    study = lumped.Study(coupon(name=name), lumped.Harmonic(hz=1, force={"tip": 1}), LAW, 0)
    table = ElementTree.fromstring(study._repr_html_())
    assert [cell.text for cell in table.iter("th")] == ["model", "load", "law", "phi0"]
    assert name in next(table.iter("code")).text and not list(table.iter("img"))
