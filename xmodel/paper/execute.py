"""Running notebooks through papermill, side by side, in this environment's own kernel."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import matplotlib.font_manager  # noqa: F401  (builds its cache now, or a notebook would report doing so)
import nbformat
import yaml

from . import FIGURE_FOLDER

KERNEL = "xmodel-rebuild"


class RebuildFailed(RuntimeError):
    """A notebook raised an error, or was interrupted."""


def _environment(scratch: Path) -> dict[str, str]:
    """A private kernel, so that a "python3" installed elsewhere on the machine is never picked."""
    (spec := scratch / "kernels" / KERNEL).mkdir(parents=True)
    argv = [sys.executable, "-P", "-m", "ipykernel", "-f", "{connection_file}"]
    (spec / "kernel.json").write_text(
        json.dumps({"argv": argv, "display_name": KERNEL, "language": "python"})
    )
    (scratch / "figures").mkdir()
    private = {"JUPYTER_PATH": scratch, "IPYTHONDIR": scratch / "ipython", FIGURE_FOLDER: scratch / "figures"}
    inherited = {name: value for name, value in os.environ.items() if name != "JPY_SESSION_NAME"}
    return inherited | {"PYTHONUTF8": "1"} | {name: str(path) for name, path in private.items()}


def _start(source: Path, parameters: dict[str, Any], scratch: Path, environment: dict[str, str]) -> Any:
    (given := scratch / f"{source.stem}.yaml").write_text(yaml.safe_dump(parameters, sort_keys=False))
    command = [sys.executable, "-P", "-m", "papermill", "-", str(scratch / source.name), "-k", KERNEL]
    command += ["--no-progress-bar", *(["-f", str(given)] if parameters else [])]
    with source.open("rb") as notebook, (scratch / f"{source.stem}.log").open("wb") as log:
        return subprocess.Popen(
            command, stdin=notebook, stdout=log, stderr=log, env=environment, start_new_session=True
        )


def _whereabouts(path: Path) -> str:
    """The cell at which a notebook stopped, and the error there."""
    try:
        cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    except (OSError, ValueError):
        cells = []
    for number, cell in enumerate(cells, 1):
        if cell.metadata.get("papermill", {}).get("status") != "completed":
            first_line = cell.source.partition("\n")[0][:60]
            errors = [f"\n{out.ename}: {out.evalue}" for out in cell.outputs if out.output_type == "error"]
            return f"{path.stem}, code cell {number} ({first_line})" + "".join(errors)
    return f"{path.stem}, before its first cell"


def _tidy(path: Path) -> Any:
    """The executed notebook without timestamps, paths or versions, so that equal results give equal files."""
    notebook = nbformat.read(path, 4)
    kernel = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}
    notebook.metadata = nbformat.from_dict({"kernelspec": kernel, "language_info": {"name": "python"}})
    of_parameters: list[str] = []
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        if "parameters" in tags:
            of_parameters = [tag for tag in tags if tag in ("hide-input", "remove-input", "remove-cell")]
        elif "injected-parameters" in tags:
            cell.id, tags = "injected-parameters", ["injected-parameters", *of_parameters]
        folded = {"hide-input", "remove-input"} & set(tags)
        metadata = {"jupyter": {"source_hidden": True}} if folded else {}
        cell.metadata = nbformat.from_dict(metadata | ({"tags": tags} if tags else {}))
    return notebook


def execute(jobs: dict[Path, dict[str, Any]], scratch: Path) -> dict[str, Any]:
    """Run each notebook with its parameters, and return them by name. Figures go to ``scratch``/figures."""
    environment, done = _environment(scratch), {}
    waiting = sorted(jobs, key=lambda source: source.stem[:2] not in ("07", "08"))  # the two longest first
    running: dict[Path, tuple[Any, float]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < min(os.cpu_count() or 1, 2):  # two fit in 2 GB
                source = waiting.pop(0)
                running[source] = _start(source, jobs[source], scratch, environment), time.monotonic()
            time.sleep(0.1)
            for source, (process, started) in list(running.items()):
                if process.poll() == 0:
                    done[source.stem] = _tidy(scratch / source.name)
                    print(f"{source.stem}: {time.monotonic() - started:.0f} s", flush=True)
                    del running[source]
                elif process.returncode is not None:
                    where = _whereabouts(scratch / source.name)
                    log = (scratch / f"{source.stem}.log").read_text(errors="replace").strip().splitlines()
                    cause = "" if "\n" in where or not log else "\n" + re.sub(r"\x1b\[[\d;]*m", "", log[-1])
                    raise RebuildFailed(f"failed in {where}{cause}")
    except KeyboardInterrupt:
        places = " and ".join(_whereabouts(scratch / source.name) for source in running)
        raise KeyboardInterrupt(f"interrupted in {places}") from None
    finally:
        for process, _ in running.values():
            process.kill()  # its kernel sees the parent go, and exits
            process.wait()
    return done
