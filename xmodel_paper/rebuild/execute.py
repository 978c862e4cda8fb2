"""Running notebooks through papermill, side by side. Either every cell runs, or the notebook fails.

Each notebook gets a kernel of this environment's own Python, which starts in the notebook's folder. A kernel
ends with its notebook, and ends by itself if the rebuild is killed.
"""

import copy
import logging
import os
import time
from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop, run_sync
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from papermill.translators import PythonTranslator, papermill_translators
from tqdm import tqdm

from xmodel.cores import usable_threads

from ..figures import FIGURE_FOLDER
from . import CELL_TIMEOUT
from .environment import default_jobs, plain_environment

KERNEL = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}
# The beginnings of our notebooks' names.
LONGEST_FIRST = ["08", "your", "how", "own", "04", "07", "many", "06", "refined", "05"]
VISIBILITY_TAGS = ["hide-input", "remove-input", "remove-cell"]
OF_A_RUN = ["papermill", "execution", "widgets", "tags"]  # metadata that a run sets
KERNEL_TIMEOUT = 300  # seconds for a kernel to start, or to send a finished cell's output
SLOW_CELL = 30  # seconds after which the rebuild says which cell it is waiting for
RARE_COLLECTION = "__import__('gc').set_threshold(100_000)"  # which shortens the imports by a fifth
# What matplotlib has to say on its first import then goes to the kernel's log, and not into a notebook.
QUIET_START = "import matplotlib.font_manager"
PLAIN_EXIT = "from sys import exit, exit as quit"  # IPython's would end the kernel, and blame the next cell
LOG_READS = "__import__('xmodel_paper.rebuild.reads').rebuild.reads.start_log({!r})"

logging.getLogger("papermill").addHandler(logging.NullHandler())  # RebuildFailed reports a failure, once
os.environ.setdefault("PYDEVD_DISABLE_FILE_VALIDATION", "1")  # or finding an older ipykernel prints a warning


class _Literals(PythonTranslator):
    """papermill's own translator would inject a tuple, and a dict's keys, as text."""

    @classmethod
    def translate(cls, val: object) -> str:
        return repr(val)


papermill_translators.register(KERNEL["name"], _Literals)


class RebuildFailed(RuntimeError):
    """A cell of a notebook did not run to its end."""


class Job(NamedTuple):
    """A notebook with its parameters. Its kernel saves figures, or in a study logs what it reads."""

    source: Path
    parameters: Mapping[str, object]
    in_study: bool = False


def _tidy(cells: list[NotebookNode], source: NotebookNode) -> NotebookNode:
    """These cells and the source's metadata, less times and versions, so equal results give equal files."""
    visibility: list[str] = []  # of the parameters cell, which the injected cell takes over
    for cell in cells:
        tags = cell.metadata.get("tags", [])
        if "parameters" in tags:
            visibility = [tag for tag in tags if tag in VISIBILITY_TAGS]
        elif "injected-parameters" in tags:
            cell.id = "injected-parameters"
            tags = ["injected-parameters", *visibility]
        own = {key: value for key, value in cell.metadata.items() if key not in OF_A_RUN}
        cell.metadata = own | ({"tags": tags} if tags else {})
        if "hide-input" in tags or "remove-input" in tags:
            cell.metadata.jupyter = {"source_hidden": True}
    own = {key: value for key, value in source.metadata.items() if key not in OF_A_RUN}
    metadata = {"kernelspec": KERNEL, **own, "language_info": {"name": "python"}}
    return nbformat.v4.new_notebook(cells=cells, metadata=metadata)


class _Run:
    """One notebook on its way through papermill.

    ``cells`` are those that it has reached, and ``place`` names the last of them for a message.
    """

    def __init__(self, name: str, job: Job, notebook: NotebookNode, folder: Path, threads: int) -> None:
        self.name = name
        self.job = job
        self.notebook = notebook
        self.folder = folder
        self.threads = threads
        self.kernel: AsyncKernelManager | None = None
        self.cells: list[NotebookNode] = []
        self.place = f"{self.name}, before its first cell"
        self.cell_started = 0.0
        self.reported_slow = False
        self.timed_out: RebuildFailed | None = None

    def _failure(self, cause: str) -> RebuildFailed:
        return self.timed_out or RebuildFailed(f"failed in {self.place}\n{cause}")

    def _before_cell(self, cell: NotebookNode, **_: object) -> None:
        self.cell_started = time.monotonic()
        self.reported_slow = False
        self.cells.append(cell)
        if cell.cell_type == "code":
            number = [each.cell_type for each in self.cells].count("code")
            first_line = cell.source.partition("\n")[0][:60]
            self.place = f"{self.name}, code cell {number} ({first_line})"

    def _after_cell(self, cell: NotebookNode, execute_reply: Mapping[str, object], **_: object) -> None:
        """Judge each cell ourselves, since papermill takes `sys.exit()` for success."""
        reply = nbformat.from_dict(execute_reply["content"])
        if "raises-exception" not in cell.metadata.tags:
            for message in [*cell.outputs, reply]:  # an unknown magic is an error in the reply alone
                if "ename" in message:
                    raise self._failure(f"{message.ename}: {message.evalue}".removesuffix(": "))

    def _kernel_class(self, log: BinaryIO) -> type[AsyncKernelManager]:
        environment = plain_environment(self.folder)
        if not self.job.in_study:
            environment[FIGURE_FOLDER] = str(self.folder / "figures")
        environment["NUMBA_NUM_THREADS"] = str(self.threads)  # which our simulators obey too
        run = self

        class OwnKernel(AsyncKernelManager):
            async def start_kernel(self, **options: object) -> None:  # type: ignore[override]
                run.kernel = self
                self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])  # so no other python3 is found
                options |= {"cwd": run.job.source.parent, "env": environment, "stdout": log, "stderr": log}
                await super().start_kernel(**options)

        return OwnKernel

    def __call__(self) -> NotebookNode:
        started = time.monotonic()
        (self.folder / "figures").mkdir(parents=True)
        log_file = self.folder / "kernel.log"
        first_lines = [RARE_COLLECTION, QUIET_START, PLAIN_EXIT]
        if self.job.in_study:
            first_lines += [LOG_READS.format(str(self.folder))]
        try:
            # papermill's own error comes after the last cell, and then only for a cell that may raise.
            with log_file.open("wb") as log, suppress(papermill.PapermillExecutionError):
                papermill.execute_notebook(
                    copy.deepcopy(self.notebook),
                    None,
                    dict(self.job.parameters),
                    kernel_name=KERNEL["name"],
                    language="python",
                    progress_bar=False,
                    start_timeout=KERNEL_TIMEOUT,
                    iopub_timeout=KERNEL_TIMEOUT,
                    kernel_manager_class=self._kernel_class(log),
                    extra_arguments=[f"--IPKernelApp.exec_lines={line}" for line in first_lines],
                    shutdown_kernel="immediate",
                    on_cell_start=self._before_cell,
                    on_cell_executed=self._after_cell,
                    coalesce_streams=True,  # or timing would decide where printed text is split
                )
        except RebuildFailed:
            raise
        except DeadKernelError:
            raise self._failure("Its kernel died. It may have been killed for lack of memory.") from None
        except (RuntimeError, OSError) as error:
            last_line = log_file.read_text("utf-8", "replace").strip().rpartition("\n")[2]
            raise self._failure(f"{error}. {last_line}") from None
        finally:
            ensure_event_loop().close()  # Jupyter made one for this thread, and would leave it open
        tqdm.write(f"{self.name}: {time.monotonic() - started:.0f} s")
        return _tidy(self.cells, self.notebook)

    def check_time(self, timeout: float) -> None:
        """Name the running cell once it is slow, and end its kernel once it has had ``timeout`` seconds.

        papermill's own timeout misses a cell that waits for ever on a widget's output.
        """
        seconds = time.monotonic() - self.cell_started if self.cells else 0
        if seconds > timeout:
            cause = f"It had not finished after {timeout:g} s. Use --timeout to allow it longer."
            self.timed_out = self._failure(cause)
            self.kill()
        elif seconds > SLOW_CELL and not self.reported_slow:
            self.reported_slow = True
            tqdm.write(f"Still in {self.place}. A cell may take {timeout:g} s.")

    def kill(self) -> None:
        """End the kernel from another thread. papermill then finds it dead, and returns."""
        provisioner = self.kernel and self.kernel.provisioner
        if provisioner:
            with suppress(OSError):
                run_sync(provisioner.kill)()


def _starting_order(source: Path) -> int:
    label = source.stem.partition("_")[0]
    return [*LONGEST_FIRST, label].index(label)


Outcomes = Generator[tuple[str, NotebookNode | RebuildFailed], None, None]


def _follow(pending: dict[Future[NotebookNode], _Run], timeout: float) -> Outcomes:
    """Each run as it ends, which takes it out of ``pending``. On a terminal, a bar counts the cells."""
    runs = list(pending.values())
    total = sum(len(run.notebook.cells) for run in runs)
    layout = "{percentage:3.0f}% |{bar:10}| {elapsed} {desc}"
    with tqdm(total=total, bar_format=layout, leave=False, disable=None, dynamic_ncols=True) as bar:
        while pending:  # on Windows, Ctrl-C cannot break an endless wait
            finished, _ = wait(pending, timeout=0.5, return_when=FIRST_COMPLETED)
            for future in finished:
                error = future.exception()
                yield pending.pop(future).name, error if isinstance(error, RebuildFailed) else future.result()
            running = [run for run in pending.values() if run.kernel]
            for run in running:
                run.check_time(timeout)
            bar.n = min(total, sum(len(run.cells) for run in runs))  # parameters add a cell
            bar.set_description_str(", ".join(run.name for run in running))


def outcomes(work: Mapping[str, Job], scratch: Path, jobs: int | None, timeout: float) -> Outcomes:
    """Run the jobs, and give each one's name with its notebook or its failure. Closing this ends the rest.

    ``jobs`` notebooks run at once, and share the cores equally. A cell may take ``timeout`` seconds.
    """
    jobs = min(jobs or default_jobs(), len(work)) or 1
    threads = usable_threads(jobs)
    notebooks = {source: nbformat.read(source, 4) for source in {job.source for job in work.values()}}
    runs = [_Run(name, job, notebooks[job.source], scratch / name, threads) for name, job in work.items()]
    if runs:
        print(f"Running {len(runs)} notebooks, {jobs} at a time" if runs[1:] else f"Running {runs[0].name}")
    pool = ThreadPoolExecutor(jobs)
    pending = {}
    try:
        for run in runs:
            pending[pool.submit(run)] = run
        yield from _follow(pending, timeout)
    except KeyboardInterrupt:
        places = " and ".join(run.place for run in pending.values() if run.kernel)
        raise KeyboardInterrupt(f"interrupted in {places}" if places else "") from None
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        while not all(future.done() for future in pending):  # a kernel may still be starting
            for run in pending.values():
                run.kill()
            time.sleep(0.1)


def execute(
    notebooks: Mapping[Path, Mapping[str, object]],
    scratch: Path,
    jobs: int | None = None,
    timeout: float = CELL_TIMEOUT,
) -> dict[str, NotebookNode]:
    """Run each notebook with its parameters, and return them by name. The first failure stops them all.

    Figures go to scratch/NAME/figures.
    """
    work = {source.stem: Job(source, notebooks[source]) for source in sorted(notebooks, key=_starting_order)}
    executed = {}
    with closing(outcomes(work, scratch, jobs, timeout)) as ending:
        for name, outcome in ending:
            if isinstance(outcome, RebuildFailed):
                raise outcome
            executed[name] = outcome
    return {name: executed[name] for name in work}
