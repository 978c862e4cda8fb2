import pytest
import tiny
from pages import NOTEBOOKS

from xmodel_paper.notebook.declared import convert_injected
from xmodel_paper.parameters import (
    check_parameters,
    overlaid,
    read_parameters,
    read_values,
    with_absolute_paths,
)

DEFAULTS = {"agents": 100, "rate": 1.0, "sizes": [25], "drop": True, "file": "", "center": {}}
DEFAULTS |= {"pair": (1, 0.5), "weights": {"a": 1.0}, "by_size": {10: "x"}, "limit": None, "mixed": [1, 1.5]}


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        ("agents", "1e5", 100_000),
        ("rate", "np.float64(0.5)", 0.5),
        ("sizes", "[25,100]", [25, 100]),
        ("sizes", "(25, 100)", [25, 100]),
        ("sizes", "25,100", [25, 100]),
        ("sizes", 25, [25]),
        ("drop", "false", False),
        ("center", "{name: NO, n: 2}", {"name": "NO", "n": 2}),
        ("rate", "-2", -2.0),
        ("rate", "None", None),
        ("pair", "(20, 30)", (20, 30.0)),
        ("pair", [2, "1e-1"], (2, 0.1)),
        ("weights", "{a: 2, b: (1, 2.5)}", {"a": 2.0, "b": [1, 2.5]}),
        ("by_size", "{10: 7}", {10: "7"}),
        ("limit", "5", 5),
        ("limit", "false", False),
        ("limit", "13:00", "13:00"),
        ("limit", "[1, null]", [1, None]),
        ("mixed", "[0.5]", [0.5]),
    ],
)
def test_text_takes_the_type_of_the_default(name, given, value):
    found = check_parameters({name: given}, DEFAULTS)[name]
    assert repr(found) == repr(value)
    assert repr(check_parameters({name: found}, DEFAULTS)[name]) == repr(value)  # as the kernel does again


def test_a_later_block_changes_only_what_it_names():
    layers = {"surge": {"Factor": "2", "start": "9:00"}, "seed": "1"}, {"surge": "{factor: 3}"}, {"seed": "2"}
    assert overlaid(*layers) == {"surge": {"start": "9:00", "factor": "3"}, "seed": "2"}
    assert read_values("pair", "(1, 2),(3, 4),North (old)") == [["1", "2"], ["3", "4"], "North (old)"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("surge = ", "surge: "),
        ("surge = ", "sruge = "),
        ("surge = ", "# surge = "),
        ("surge = ", "surge == "),
    ],
)
@pytest.mark.parametrize("comment", ["# This notebook's parameters", "# Mine", "# Parameters"])
def test_a_slip_in_the_first_cell_does_not_leave_the_old_value_in_use(old, new, comment):
    cell = NOTEBOOKS["03_modelling_approach"].cells[1].source
    edited = comment + "\n" + cell.partition("\n")[2].replace(old, new)
    namespace = {"In": [cell, "begin(3)", edited, "begin(3)"]}
    exec(cell, namespace)
    with pytest.raises(ValueError, match="surge"):
        convert_injected(namespace, strict=False, ranges="03_modelling_approach")


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("agnets", 5),
        ("agents", "10.5"),
        ("weights", "{a: heavy}"),
        ("pair", "(1.5, 2)"),
        ("rate", "nan"),
        ("sizes", "[]"),
        ("drop", "2"),
        ("file", 3),
    ],
)
def test_a_bad_parameter_is_named(name, given):
    with pytest.raises(ValueError, match=name):
        check_parameters({name: given}, DEFAULTS)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_a_file_reads_the_same_in_any_usual_encoding(tmp_path, encoding):
    (tmp_path / "calls.csv").touch()
    path = tmp_path / "p.yaml"
    path.write_bytes("Name: Zürich\r\nstart: 13:00\r\nfile: calls.csv\r\n".encode(encoding))
    assert read_parameters(path) == {"name": "Zürich", "start": "13:00", "file": str(tmp_path / "calls.csv")}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a: 1\nb: 2\na: 3", "line 3.*twice"),
        (b"a:\n\tb: 1", "line 2.*tabs"),
        (b"a: &x [1]\nb: *x", "line 2"),
        (b"", "must hold settings"),
        (b"\x00\x01", "not a YAML"),
    ],
)
def test_a_bad_file_names_the_line(tmp_path, content, message):
    path = tmp_path / "p.yaml"
    path.write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read_parameters(path)


@pytest.mark.parametrize("before", [[], ["import math"]])
@pytest.mark.parametrize("between", [[], ["note = 1"]])
@pytest.mark.parametrize("after", [[], ["print(sizes)"], ["not python", "mine = 2"]])
def test_what_papermill_injects_is_checked_wherever_cells_are_inserted(before, between, after):
    def converted(name):
        injected = f'# Parameters\n{name} = "[9,36]"\n'
        history = ["", *before, "sizes = [25]\nseed = 1", *between, injected, *after, "prepare(globals())"]
        namespace = {"In": history, name: "[9,36]"}
        assert convert_injected(namespace) == ["sizes", "seed"]
        return namespace[name]

    assert converted("sizes") == [9, 36]
    with pytest.raises(ValueError, match="Did you mean 'sizes'"):
        converted("size")


@pytest.mark.parametrize("strict", [False, True])
def test_a_readers_own_parameters_cell_does_not_hide_the_injected_one(strict):
    history = [
        tiny.PARAMETERS,
        '# Parameters\nsizes = "[9,36]"',
        "# Parameters\nmine = 1",
        "prepare(globals())",
    ]
    namespace = {"In": history, "sizes": "[9,36]", "mine": 1}
    convert_injected(namespace, strict)
    assert namespace["sizes"] == [9, 36]


def test_only_paths_that_exist_are_made_absolute(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wait").mkdir()
    (tmp_path / "calls.csv").touch()
    given = {"files": ["calls.csv"], "folder": "./wait"}
    assert with_absolute_paths(given) == {
        "files": [str(tmp_path / "calls.csv")],
        "folder": str(tmp_path / "wait"),
    }
    others = ["wait", ".", "", "absent.csv", "calls/hour", "x" * 5000, "\0", 3]
    assert with_absolute_paths(others) == others
