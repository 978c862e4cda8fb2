"""Small notebooks, which stand in for the real ones wherever the machinery is what is tested."""

import sys

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

NAME = "01_introduction"
PARAMETERS = "# This notebook's parameters\nsurge = 130.0\nsizes = [1, 2]\nseed = 1"
BEGIN = """import pandas as pd
from xmodel_paper.figures import plots
from xmodel_paper.notebook import begin, explore

claims = begin(1, globals())"""
MODEL = "queue = surge - 100"
FIGURE = """def draw(height):
    figure, axes = plots.panels(("time", "θ", "left"), ("time", "θ", "right"), height=2, sharey=True)
    axes[0].plot([0, height, queue])
    return figure

alt = "A line that ends at the queue."
explore(draw, "section_1_overload", alt, frames={"height": [10, 90]}, height=(50, 0, 100, 1))"""
TABLE = 'pd.DataFrame({"θ": [queue / 7] * len(sizes)}, index=sizes)'
CHECK = """outcomes = {id: (c.expect == "match") == (queue == 30) for id, c in claims.claims.items()}
claims.check({id: (holds, f"queue {queue:g}") for id, holds in outcomes.items()})"""
TEXT = """## Things to try

See [the model](#The-model) and [the notation](../docs/notation.md).

<details><summary>Answer</summary>

It is $a_1 * b_2 * c$.

</details>"""


def code(source, *tags):
    return new_code_cell(source, metadata={"tags": list(tags)} if tags else {})


def notebook(*cells, parameters=PARAMETERS, tags=()):
    """A title and a parameters cell, and then these cells, or code cells with these sources."""
    cells = [code(cell) if isinstance(cell, str) else cell for cell in cells]
    cells = [new_markdown_cell("# Tiny θ"), code(parameters, "parameters", *tags), *cells]
    for number, cell in enumerate(cells):
        cell.id = f"c{number}"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return new_notebook(cells=cells, metadata={"kernelspec": kernel})


def section(*more):
    """Section 1 in small: a figure with a slider, a table, and claims that hold at the paper's surge only."""
    cells = [
        code(BEGIN, "remove-input"),
        new_markdown_cell("## The model"),
        MODEL,
        code(FIGURE, "hide-input"),
    ]
    return notebook(*cells, TABLE, CHECK, "claims.verdicts()", *more, new_markdown_cell(TEXT))


def checkout(folder, **notebooks):
    """A folder that holds these notebooks as a checkout would."""
    (folder / "notebooks").mkdir(parents=True, exist_ok=True)
    for name, content in notebooks.items():
        nbformat.write(content, folder / "notebooks" / f"{name}.ipynb")
    return folder


def command(home, *arguments, setup="pass", verb="rebuild"):
    """`xmodel rebuild`, or another command, for the notebooks in ``home``."""
    program = f"""import pathlib, sys
from xmodel_paper import cli
cli._prepare_process()
from xmodel_paper import sources
sources.HOME = pathlib.Path({str(home)!r})
{setup}
sys.exit(cli.main())"""
    return [sys.executable, "-c", program, verb, *map(str, arguments)]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def texts(cell):
    """The text form of each of a cell's outputs."""
    found = [out.get("text") or out.get("data", {}).get("text/plain") for out in cell.outputs]
    return [text for text in found if text]
