"""Whatever a model's files hold is used, or is reported as unused."""

import time
import warnings
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pytest
import scipy.stats
import xlsxwriter
from openpyxl.styles import Font

import lumped
from lumped import ModelError, ModelWarning
from lumped.io.tabular import delimited, workbook
from lumped.io.tabular.find_table import read_table

pytestmark = pytest.mark.filterwarnings("error::lumped.ModelWarning")

NODES = "name,mass,fixed\nwall,,yes\ntip,2,\n"
HEADER = ["name", "source", "target", "stiffness", "damping"]
ROWS = [["a", "wall", "tip", 3, 0.5], ["b", "wall", "tip", 5, 0.25], ["c", "wall", "tip", 7, 0.125]]
REST = "[load]\nomega = 0.1\nforce = { tip = 1 }\n[law]\np = 1\nq = -1\neta = 1\n[phi0]\nvalue = 1e-6\n"


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("nodes.csv", NODES)


def save(name, text):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)
    return name


def csv(*rows):
    return save("springs.csv", "".join(",".join(map(str, row)) + "\n" for row in rows))


def with_column(header, cell):
    return csv([*HEADER, header], *([*row, cell] for row in ROWS))


def xlsx(change, rows=(HEADER, *ROWS)):
    book = openpyxl.Workbook()
    book.active.title = "springs"
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save("springs.xlsx")
    return "springs.xlsx"


def springs(path, **options):
    graph = lumped.read_tables("nodes.csv", path, **options)
    return {data["name"]: data for *_, data in graph.edges(data=True)}


@pytest.mark.parametrize(
    ("header", "cell", "name"),
    [
        ("free length [m]", 0.03, "free length"),
        ("L (m)", 0.03, "L"),
        ("damping coefficient", 800, "damping coefficient"),
        ("c", 800, "c"),
        ("mass", 3, "mass"),
        ("area", 1e-4, "area"),
        ("gauge", "30 mm", "gauge"),
        ("wears", "no", "wears"),
        ("support", "pinned", "support"),
        ("", "brace", "column 6"),
    ],
)
def test_an_unused_column_is_named_unless_it_is_ignored(header, cell, name):
    path = with_column(header, cell)
    with pytest.warns(ModelWarning, match=f"under '{name}.*not used.*ignore"):
        springs(path)
    graph = lumped.read_tables("nodes.csv", path, ignore=[name])
    assert lumped.natural_modes(graph)["omega"].item() == pytest.approx((15 / 2) ** 0.5)


def test_a_column_that_is_named_or_holds_notes_is_quiet():
    assert springs(with_column("free length", 0.03), columns={"length": "free length"})["a"]["length"] == 0.03
    assert springs(with_column("note", "2 bolts each"))["a"]["note"] == "2 bolts each"


def test_ignore_spares_a_near_miss_and_takes_nothing_from_the_model():
    assert "len" not in springs(with_column("len", 4), ignore=["len"])["a"]
    with pytest.warns(ModelWarning, match="'damping', but the model uses it"):
        assert springs(csv(HEADER, *ROWS), ignore=["damping"])["a"]["damping"] == 0.5
    with pytest.raises(ModelError, match="ignore is 3"):
        springs(csv(HEADER, *ROWS), ignore=3)


def test_a_study_file_says_what_is_meant():
    csv([*HEADER, "price"], [*ROWS[0], 9], ["# b", *ROWS[1][1:], 9])
    model = (
        "[model]\nnodes = 'nodes.csv'\nsprings = 'springs.csv'\nignore = ['price']\nmarked_rows = 'skip'\n"
    )
    assert lumped.read_study(save("a.toml", model + REST)).system.springs == ("a",)


def one_spring(**more):
    graph = nx.Graph([("wall", "tip", {"stiffness": 1.0, **more})])
    graph.add_node("wall", fixed=1.0)
    graph.add_node("tip", mass=1.0)
    return graph


@pytest.mark.parametrize("key", ["mass", "free_length", "L", "dampingCoefficient"])
def test_an_edge_attribute_that_sounds_physical_is_reported(key):
    with pytest.warns(ModelWarning, match=f"edge attribute '{key}' is not used"):
        lumped.assemble(one_spring(**{key: 3.0}))
    assert lumped.assemble(one_spring(**{f"_{key}": 3.0, "weight": 2})).M.sum() == 1


def test_numbers_in_a_graph_file_are_reported():
    lumped.write_graph(one_spring(span=0.03), "a.graphml")
    with pytest.warns(ModelWarning, match="'span' on its edges"):
        lumped.read_study(save("a.toml", "[model]\nfile = 'a.graphml'\n" + REST))
    assert lumped.read_study(save("a.toml", "[model]\nfile = 'a.graphml'\nignore = ['span']\n" + REST))


@pytest.mark.parametrize("name", ["# c", "#c", "## c", "// c", "% c", "!c", "-- c"])
def test_a_commented_row_is_no_spring(name):
    path = csv(HEADER, *ROWS[:2], [name, *ROWS[2][1:]])
    with pytest.warns(ModelWarning, match="row 4 .* commented out, and not used"):
        assert list(springs(path)) == ["a", "b"]
    assert list(springs(path, marked_rows="skip")) == ["a", "b"]
    assert list(springs(path, marked_rows="read")) == ["a", "b", name]


def test_a_number_sign_may_start_a_name():
    assert list(springs(csv(HEADER, *([f"#{i}", *row[1:]] for i, row in enumerate(ROWS))))) == [
        "#0",
        "#1",
        "#2",
    ]
    with pytest.warns(ModelWarning, match="row 3 .* read all the same"):
        assert list(springs(csv(HEADER, ROWS[0], ["#4 screw", *ROWS[1][1:]]))) == ["a", "#4 screw"]
    with pytest.warns(ModelWarning, match="commented out"):
        assert list(springs(csv(HEADER, [1, *ROWS[0][1:]], ["#2", *ROWS[1][1:]]))) == ["1"]


@pytest.mark.parametrize(
    ("change", "mark"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), "hidden"),
        (lambda sheet: setattr(sheet["A3"], "font", Font(strike=True)), "struck through"),
    ],
)
def test_a_row_out_of_sight_is_no_spring(change, mark):
    path = xlsx(change)
    with pytest.warns(ModelWarning, match=f"row 3 .* {mark}, and not used"):
        assert list(springs(path)) == ["a", "c"]
    assert list(springs(path, marked_rows="read")) == ["a", "b", "c"]


def test_a_filter_only_changes_the_view():
    def filtered(sheet):
        sheet.auto_filter.ref = "A1:E4"
        sheet.auto_filter.add_filter_column(0, ["a", "c"])
        sheet.row_dimensions[3].hidden = True

    with pytest.warns(ModelWarning, match="by a filter.*read all the same"):
        assert list(springs(xlsx(filtered))) == ["a", "b", "c"]
    assert list(springs(xlsx(filtered), marked_rows="skip")) == ["a", "c"]


def test_a_hidden_column_and_a_second_sheet_are_reported():
    path = xlsx(lambda sheet: setattr(sheet.column_dimensions["E"], "hidden", True))
    with pytest.warns(ModelWarning, match="'damping' is hidden, but is used"):
        springs(path)
    assert springs(path, columns={"damping": "damping"})["a"]["damping"] == 0.5
    path = xlsx(lambda sheet: sheet.parent.copy_worksheet(sheet))
    with pytest.warns(ModelWarning, match="'springs Copy' has the same columns"):
        springs(path)
    assert len(springs(path, sheets={"springs": "springs"})) == 3


def test_rows_and_text_above_the_header_are_reported():
    with pytest.warns(ModelWarning, match="row 1 .* above the header"):
        springs(csv(ROWS[0], HEADER, *ROWS[1:]))
    path = csv(["", "", "", "x 1000", ""], HEADER, *ROWS)
    with pytest.warns(ModelWarning, match="'x 1000' above the header 'stiffness'"):
        springs(path)
    assert len(springs(path, ignore=["x 1000"])) == 3


def test_a_block_merged_both_ways_fills_each_row():
    rows = [[*HEADER, "damageable"], [*ROWS[0], "no"], *ROWS[1:]]
    found = springs(xlsx(lambda sheet: sheet.merge_cells("F2:G3"), rows))
    assert [data.get("damageable") for data in found.values()] == [False, False, None]
    with pytest.raises(ModelError, match="row 2, column 'damping', is merged with '3'"):
        springs(xlsx(lambda sheet: sheet.merge_cells("D2:E3")))


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_a_placeholder_is_not_a_formulas_result(mode):
    def write(*result):
        with xlsxwriter.Workbook("springs.xlsx") as book:
            book.set_calc_mode(mode)
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, HEADER)
            sheet.write_row(1, 0, ROWS[0])
            sheet.write_formula("E2", "=D2/4", None, *result)
        return "springs.xlsx"

    with pytest.raises(ModelError, match=r"'=D2/4'.*not in the file"):
        springs(write())
    assert springs(write(0.75))["a"]["damping"] == 0.75
    with zipfile.ZipFile(write()) as old, zipfile.ZipFile("calculated.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(
                name, old.read(name).replace(b'fullCalcOnLoad="1"', b"").replace(b'calcOnSave="0"', b"")
            )
    assert springs("calculated.xlsx")["a"]["damping"] == 0


def test_a_point_before_three_digits_between_tabs_is_reported():
    path = save("springs.tsv", "name\tsource\ttarget\tstiffness\na\twall\ttip\t450.000\n")
    with pytest.warns(ModelWarning, match="not as 450000"):
        springs(path)
    assert [springs(path, decimal=mark)["a"]["stiffness"] for mark in ".,"] == [450, 450_000]


@pytest.mark.parametrize("separator", [",", " "])
def test_too_many_cells_are_refused_before_they_are_made(separator):
    path = save("big.csv", f"a{separator}b\n" + f"1{separator}2\n" * (workbook.MAX_CELLS // 2 + 100))
    start = time.process_time()
    with pytest.raises(ModelError, match="limit of 10,000,000 cells"):
        read_table(path)
    assert time.process_time() - start < 4


def test_separators_in_quotes_are_no_cells(monkeypatch):
    monkeypatch.setattr(delimited, "MAX_CELLS", 10)
    assert read_table(save("a.csv", 'a,b\n1,"' + "x," * 50 + '"\n')).numbers("a").tolist() == [1]


def test_a_huge_sheet_is_refused_before_it_is_parsed(monkeypatch):
    path = xlsx(lambda sheet: None, [HEADER] * 100)
    monkeypatch.setattr(workbook, "MAX_CELLS", 400)
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(ModelError, match="limit of 400 cells"):
        read_table(path)


def test_a_record_of_an_open_ended_distribution_is_read_back():
    phi0 = scipy.stats.truncnorm(-1, np.inf, loc=2e-6, scale=1e-6)
    load = lumped.Harmonic(omega=0.1, force={"tip": 1})
    study = lumped.Study(one_spring(damping=0.1), load, lumped.PowerLaw(1, -1, 1e-6), phi0)
    with warnings.catch_warnings(action="ignore"):
        lumped.save(lumped.ensemble(study, samples=2), "a.nc")
    assert lumped.read_study("a.nc").phi0.ppf([0.1, 0.9]).tolist() == phi0.ppf([0.1, 0.9]).tolist()
