"""Graph files: those that other programs write, and round trips."""

import json

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lumped
from lumped import ModelError

each_format = pytest.mark.parametrize("name", ["a.graphml", "a.gml", "a.json"])
GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="m" for="node" attr.name="mass" attr.type="double"><default>2</default></key>
<key id="f" for="node" attr.name="fixed"/><key id="k" for="edge" attr.name="stiffness" attr.type="string"/>
<graph edgedefault="undirected">
<node id="0"><data key="f">True</data></node>
<node id="group"><graph><node id="007"><data key="f">false</data></node></graph></node>
<edge id="e" source="0" target="007"><data key="k">5e-3</data></edge>
<edge id="e" source="007" target="0"><data key="k"> 0,5 </data></edge>
</graph></graphml>"""
GML = """Creator "x" graph [ # no word of a multigraph
node [ id 1 label "0" fixed 1 mass 2 ] node [ id 2 label "007" fixed "no" mass "2" ]
edge [ source 1 target 2 key 0 stiffness 5e-3 ] edge [ source 2 target 1 key 0 stiffness .5 ] ]"""
JSON = """{"multigraph": false,
"nodes": [{"id": 0, "fixed": "yes", "mass": 2}, {"id": "007", "fixed": 0, "mass": "2.0"}],
"links": [{"source": "0", "target": "007", "key": 0, "stiffness": "5e-3", "damping": null},
          {"source": "007", "target": 0, "key": 0, "stiffness": 0.5}]}"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "model").write_bytes(text.encode(encoding))
        return lumped.read_graph(tmp_path / "model")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text", [GRAPHML, GML, JSON, JSON.replace("links", "edges")], ids=["graphml", "gml", "links", "edges"]
)
def test_text_gets_its_types_and_no_parallel_spring_is_lost(read, text, encoding):
    graph = read(text, encoding)
    assert dict(graph.nodes) == {0: {"mass": 2, "fixed": True}, "007": {"mass": 2, "fixed": False}}
    assert [data for *_, data in graph.edges(data=True)] == [{"stiffness": 0.005}, {"stiffness": 0.5}]


@pytest.mark.filterwarnings("error")
def test_a_declared_encoding(read):
    text = '<?xml version="1.0" encoding="ISO-8859-2"?>' + GRAPHML.replace("007", "łoże")
    assert list(read(text, "iso-8859-2")) == [0, "łoże"]


@each_format
def test_what_networkx_writes(name, tmp_path):
    graph = nx.path_graph([9, 10, 11])
    graph.graph["dim"] = 2
    nx.set_edge_attributes(graph, 1.5e-7, "stiffness")
    nx.set_node_attributes(graph, {9: (0, 0), 10: (1, 0.5), 11: (2, 0)}, "pos")
    nx.set_node_attributes(graph, {9: True, 10: False, 11: "xy"}, "fixed")
    stored = graph.copy()
    if name == "a.json":
        (tmp_path / name).write_text(json.dumps(nx.node_link_data(graph, edges="links")))
    elif name == "a.gml":
        nx.write_gml(graph, tmp_path / name)
    else:  # GraphML has no lists, so people write text, or x and y
        stored.nodes[9]["pos"] = str((np.float64(0), np.float64(0)))
        stored.nodes[10]["pos"] = str(np.array([1, 0.5]))
        stored.nodes[11].update(zip("xy", stored.nodes[11].pop("pos"), strict=True))
        nx.write_graphml(stored, tmp_path / name)
    back = lumped.read_graph(tmp_path / name)
    assert type(back) is nx.Graph and list(back) == [9, 10, 11]
    assert json.loads(lumped.assemble(back).description) == json.loads(lumped.assemble(graph).description)


def test_d3_names_nodes_by_their_place(read):
    graph = read('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}')
    assert list(graph.edges) == [("a", "b")]


NAMES = st.sampled_from([3, "3", "007", (0, 1), "(0, 1)", 2.5, "", " a<&\"'\n", "é\0", 2**70, frozenset([1])])
KEYS = st.sampled_from(["id", "label", "source", "key", "x", "my note", 4, "node", "lumped_exact", ""])
VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False)
    | st.text('a1 []&"\r\x85é', max_size=3)
    | st.just(2j),
    lambda inner: st.lists(inner, max_size=2) | st.tuples(inner) | st.dictionaries(KEYS, inner, max_size=2),
    max_leaves=3,
)
OWN = st.dictionaries(KEYS, VALUES, max_size=2)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(
    st.sampled_from([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]),
    OWN,
    st.dictionaries(NAMES, OWN, max_size=3),
    st.lists(st.tuples(NAMES, NAMES, st.sampled_from([None, None, 1, "k", (1,)]), OWN), max_size=4),
)
def test_any_graph_reads_back_equal(tmp_path_factory, kind, options, nodes, edges):
    graph = kind()
    graph.graph.update(options, rayleigh=(0, 0.1), label=False)
    graph.add_nodes_from((node, data | {"pos": (0, 1.5), "fixed": True}) for node, data in nodes.items())
    graph.add_edges_from(edge if graph.is_multigraph() else (*edge[:2], edge[3]) for edge in edges)
    for name in ("a.graphml", "a.gml", "a.json"):
        path = tmp_path_factory.getbasetemp() / name
        lumped.write_graph(graph, path)
        back = lumped.read_graph(path)
        assert type(back) is kind and list(back.edges) == list(graph.edges)
        assert (back.graph, dict(back.nodes), back.adj) == (graph.graph, dict(graph.nodes), graph.adj)


def test_networkx_reads_what_is_written_and_its_changes_count(tmp_path):
    graph = nx.MultiGraph([(1, 2, {"stiffness": np.float32(0.5)}), (1, 2, {"stiffness": 2})])
    graph.add_node(1, pos=np.array([0.0, 1.0]), fixed=True)
    for name in ("a.graphml", "a.gml", "a.json"):
        lumped.write_graph(graph, tmp_path / name)
    theirs = nx.read_graphml(tmp_path / "a.graphml")
    linked = nx.node_link_graph(json.loads((tmp_path / "a.json").read_text()), edges="edges")
    for other in (theirs, nx.read_gml(tmp_path / "a.gml"), linked):
        assert [k for *_, k in other.edges(data="stiffness")] == [0.5, 2]
    theirs.nodes["1"]["pos"] = "[3, 4]"
    nx.write_graphml(theirs, tmp_path / "b.graphml")
    assert lumped.read_graph(tmp_path / "b.graphml").nodes[1] == {"pos": (3, 4), "fixed": True}


def test_an_object_is_not_written(tmp_path):
    with pytest.raises(ModelError, match="'rule', with a value of the type function"):
        lumped.write_graph(nx.Graph(rule=lambda: 0), tmp_path / "a.json")
    assert not list(tmp_path.iterdir())


REFUSED = [
    (GRAPHML.replace("0,5", "1,234"), "'1,234', which is ambiguous"),
    (GRAPHML.replace("0,5", "2 * 3"), "Give a finite number"),
    (GRAPHML.replace('target="007"', 'target="7"'), "ends at '7', which is no node"),
    (GRAPHML.replace('id="007"', 'id="0"'), "Two nodes have the id"),
    (GRAPHML[:-20], "not valid XML"),
    ('<!DOCTYPE g [<!ENTITY a "b">]>' + GRAPHML, "entities"),
    (GML[:-1], "ends too soon"),
    (GML.replace("mass 2", 'lumped_exact "{&#34;id&#34;: {&#34;eval&#34;: 1}}"'), "not as write_graph"),
    (JSON.replace('"mass": 2', '"mass": 2, "mass": 3'), "'mass' twice"),
    (JSON.replace('"links"', '"edges": [], "links"'), "one of 'edges' and 'links'"),
    ("", "not GraphML, GML or node-link JSON"),
    ("<a>" * 10**5, "nests too deeply"),
    ("graph [ " * 10**5, "nests too deeply"),
    ("[" * 10**5, "nests too deeply"),
    ("[" * 60 + "]" * 60, "nests too deeply"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_bad_file_is_refused(read, text, message):
    with pytest.raises(ModelError, match=message):
        read(text)


@pytest.mark.parametrize(("node", "named"), [(3, "3"), ("3", 3), ("e\u0301", "\u00e9"), ("a\u00a0b", "a b")])
def test_a_load_finds_a_node_by_its_text(node, named):
    graph = nx.Graph([("wall", node, {"stiffness": 4})])
    graph.nodes["wall"]["fixed"] = True
    response = lumped.frequency_response(graph, lumped.Harmonic(omega=1, force={named: 2}))
    assert response["strain_amplitude"].item() == pytest.approx(0.5)


def test_a_load_tells_3_from_the_text_3():
    graph = nx.Graph(
        [("wall", 3, {"stiffness": 4, "name": "a"}), ("wall", "3", {"stiffness": 4, "name": "b"})]
    )
    graph.nodes["wall"]["fixed"] = True
    response = lumped.frequency_response(graph, lumped.Harmonic(omega=1, force={3: 2, "3": 1}))
    assert response["strain_amplitude"].sel(spring=["a", "b"]).values == pytest.approx([0.5, 0.25])


@pytest.mark.parametrize("stringizer", [str, repr])
def test_gml_that_networkx_wrote_from_numpy_values(stringizer, tmp_path):
    graph = nx.Graph(dim=np.int64(2), rayleigh=(np.float64(0.0), np.float64(1e-5)))
    graph.add_node("wall", fixed=np.True_, pos=np.zeros(2, np.float32))
    graph.add_node("a", mass=np.float32(0.5), pos=tuple(np.array([-1.5, 2e22])), own=np.float64(np.inf))
    graph.add_edge("wall", "a", stiffness=np.float64(1e-7), damageable=np.False_)
    nx.write_gml(graph, tmp_path / "a.gml", lambda v: v if isinstance(v, str) else stringizer(v))
    read = lumped.read_graph(tmp_path / "a.gml")
    assert read.graph == {"dim": 2, "rayleigh": [0, 1e-5]}
    assert read.nodes["wall"] == {"fixed": True, "pos": (0, 0)}
    assert read.nodes["a"] == {"mass": 0.5, "pos": [-1.5, 2e22], "own": np.inf}
    assert read.edges["wall", "a"] == {"stiffness": 1e-7, "damageable": False}
