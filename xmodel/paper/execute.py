"""Running notebooks through papermill, side by side."""

import logging
import os
import time
from collections.abc import Mapping
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from .kernels import Kernel, Launcher

KERNEL = "python3"
LONGEST_FIRST = ["07", "08", "yo", "04", "re", "05", "06"]  # by the start of each name
VISIBILITY = ["hide-input", "remove-input", "remove-cell"]

_unheard = logging.Logger(__name__)  # a failure is reported once, by RebuildFailed
_unheard.addHandler(logging.NullHandler())


class RebuildFailed(RuntimeError):
    """A notebook raised an error, or its kernel died."""


def _tidy(notebook: NotebookNode) -> NotebookNode:
    """The executed notebook without timestamps, paths or versions, so that equal results give equal files."""
    kernel = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": KERNEL}
    notebook.metadata = nbformat.from_dict({"kernelspec": kernel, "language_info": {"name": "python"}})
    of_parameters: list[str] = []
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        if "parameters" in tags:
            of_parameters = [tag for tag in tags if tag in VISIBILITY]
        elif "injected-parameters" in tags:
            cell.id, tags = "injected-parameters", ["injected-parameters", *of_parameters]
        folded = {"hide-input", "remove-input"} & set(tags)
        metadata = {"jupyter": {"source_hidden": True}} if folded else {}
        cell.metadata = nbformat.from_dict(metadata | ({"tags": tags} if tags else {}))
    return notebook


class _Run:
    """One notebook on its way through papermill. ``place`` says how far it has come."""

    def __init__(self, source: Path, parameters: Mapping[str, object]) -> None:
        from papermill.iorw import load_notebook_node
        from papermill.parameterize import parameterize_notebook

        self.name, self.place, self.running = source.stem, f"{source.stem}, before its first cell", False
        self.notebook = load_notebook_node(str(source.resolve()))
        if parameters:
            self.notebook = parameterize_notebook(
                self.notebook, dict(parameters), False, "Parameters", KERNEL, "python"
            )

    def _entering(self, cell: NotebookNode, cell_index: int) -> None:
        number = sum(earlier.cell_type == "code" for earlier in self.notebook.cells[: cell_index + 1])
        first_line = cell.source.partition("\n")[0][:60]
        self.place = f"{self.name}, code cell {number} ({first_line})"

    def _through(self, kernel: Kernel) -> None:
        from jupyter_client.manager import AsyncKernelManager
        from jupyter_client.provisioning import LocalProvisioner
        from papermill.clientwrap import PapermillNotebookClient
        from papermill.engines import NotebookExecutionManager

        manager = AsyncKernelManager(log=_unheard)
        manager.load_connection_file(str(kernel.connection_file))
        manager.provisioner = LocalProvisioner()
        manager.provisioner.process = kernel  # type: ignore[assignment]
        progress = NotebookExecutionManager(self.notebook, progress_bar=False)
        client = PapermillNotebookClient(progress, manager, log=_unheard, on_cell_execute=self._entering)
        client.startup_timeout = client.iopub_timeout = 300  # a busy machine is no failure
        client.coalesce_streams = True  # or timing would decide where printed text is split
        progress.notebook_start()
        try:
            self.notebook = client.execute()
        finally:
            kernel.kill()
            if client.kc:
                client.kc.stop_channels()

    def __call__(self, launcher: Launcher) -> NotebookNode:
        from nbclient.exceptions import DeadKernelError

        self.running = True
        try:
            kernel = launcher.start(self.name)
            started = time.monotonic()
            self._through(kernel)
        except DeadKernelError:
            cause = "Its kernel died. It may have been killed for lack of memory."
            raise RebuildFailed(f"failed in {self.place}\n{cause}") from None
        except RuntimeError as error:
            raise RebuildFailed(f"failed in {self.place}\n{error}") from None
        for cell in self.notebook.cells:
            if cell.metadata.papermill.exception:
                errors = [
                    f"\n{out.ename}: {out.evalue}" for out in cell.outputs if out.output_type == "error"
                ]
                raise RebuildFailed(f"failed in {self.place}{''.join(errors)}")
        self.running = False
        print(f"{self.name}: {time.monotonic() - started:.0f} s\n", end="", flush=True)
        return _tidy(self.notebook)


def _turn(source: Path) -> int:
    return [*LONGEST_FIRST, source.stem[:2]].index(source.stem[:2])


def execute(jobs: Mapping[Path, Mapping[str, object]], scratch: Path) -> dict[str, NotebookNode]:
    """Run each notebook with its parameters, and return them by name. Figures go to ``scratch``/figures."""
    launcher = Launcher(scratch, len(jobs))  # first, so that it imports while papermill does
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 2))  # two fit in 2 GB
    runs: list[_Run] = []
    try:
        runs += [_Run(source, jobs[source]) for source in sorted(jobs, key=_turn)]
        futures = {run.name: pool.submit(run, launcher) for run in runs}
        pending = set(futures.values())
        while pending:  # on Windows, Ctrl-C cannot break an endless wait
            finished, pending = wait(pending, timeout=0.5, return_when=FIRST_EXCEPTION)
            for future in finished:
                future.result()
        return {name: future.result() for name, future in sorted(futures.items())}
    except KeyboardInterrupt:
        places = " and ".join(run.place for run in runs if run.running)
        raise KeyboardInterrupt(f"interrupted in {places}" if places else "") from None
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        launcher.close()
        pool.shutdown()
