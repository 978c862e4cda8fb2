"""The rebuild's kernels: this environment's own, deaf to the reader's settings, and never left behind.

One launcher process starts them all. On Linux it imports the libraries once and forks, which saves each
notebook about three seconds. It ends them when its input closes, as it does however the rebuild ends.
"""

import gc
import importlib
import json
import multiprocessing
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from . import FIGURE_FOLDER

FORKS = sys.platform == "linux"  # macOS's own libraries do not survive a fork, and Windows has none
SHARED = ["xmodel.paper.notebook", "scipy.optimize", "scipy.special", "matplotlib.backends.backend_pdf"]
SHARED += ["fontTools.subset", "matplotlib_inline.backend_inline", "pandas.io.formats.html", "tqdm"]
SETTINGS = ["JPY_SESSION_NAME", "MPLBACKEND", "PYTHONIOENCODING", "PYTHONOPTIMIZE", "PYTHONSTARTUP"]
SETTINGS += ["PYTHONWARNINGS", "PYTHONDEVMODE", FIGURE_FOLDER]


def plain_environment(scratch: Path) -> dict[str, str]:
    """This process's environment, less the reader's settings for Python, IPython and matplotlib."""
    (scratch / "ipython").mkdir(exist_ok=True)
    (scratch / "matplotlibrc").touch()
    inherited = {name: value for name, value in os.environ.items() if name not in SETTINGS}
    private = {"IPYTHONDIR": str(scratch / "ipython"), "MATPLOTLIBRC": str(scratch / "matplotlibrc")}
    one_thread = {"OPENBLAS_NUM_THREADS": "1"}  # its idle threads spin, and slow the notebook next door
    return one_thread | inherited | private | {"PYTHONUTF8": "1"}


def _kill_descendants(parent: psutil.Process) -> None:
    with suppress(psutil.NoSuchProcess):
        for child in parent.children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                child.kill()


class Kernel:
    """A kernel's process, with the part of `subprocess.Popen` that Jupyter asks about."""

    def __init__(self, pid: int, connection_file: Path) -> None:
        self.process, self.connection_file = psutil.Process(pid), connection_file

    def poll(self) -> int | None:
        with suppress(psutil.NoSuchProcess):
            if self.process.is_running() and self.process.status() != psutil.STATUS_ZOMBIE:
                return None
        return 1

    def listening(self) -> bool:
        """Whether it has chosen its ports and written them down."""
        with suppress(OSError, ValueError):
            return bool(json.loads(self.connection_file.read_bytes()))
        return False

    def kill(self) -> None:
        _kill_descendants(self.process)
        with suppress(psutil.NoSuchProcess):
            self.process.kill()


class Launcher:
    """Starts ``count`` kernels on request, from any thread. Figures go to ``scratch``/figures."""

    def __init__(self, scratch: Path, count: int) -> None:
        self.scratch, self.log, self.lock = scratch, scratch / "kernels.log", threading.Lock()
        (scratch / "figures").mkdir(exist_ok=True)
        environment = plain_environment(scratch) | {FIGURE_FOLDER: str(scratch / "figures")}
        environment["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"  # as a kernel would set it
        method = "fork" if FORKS else "spawn"
        code = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as kernels"
        code += f"; kernels.launch({method!r}, {count})"
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", code, *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment,
                start_new_session=True,
            )

    def start(self, name: str) -> Kernel:
        connection_file = self.scratch / f"{name}.json"
        with self.lock, suppress(OSError, ValueError, psutil.NoSuchProcess):
            assert self.process.stdin and self.process.stdout
            os.write(self.process.stdin.fileno(), json.dumps(str(connection_file)).encode() + b"\n")
            kernel = Kernel(int(self.process.stdout.readline()), connection_file)
            while kernel.poll() is None:
                if kernel.listening():
                    return kernel
                time.sleep(0.01)
        last_words = self.log.read_text("utf-8", "replace").strip().rpartition("\n")[2]
        raise RuntimeError(f"Its kernel did not start. {last_words}")

    def close(self) -> None:
        """End the launcher and every kernel."""
        assert self.process.stdin and self.process.stdout
        self.process.stdin.close()
        self.process.wait()
        with self.lock:
            self.process.stdout.close()


def _import_shared() -> None:
    import numba.core.registry

    import xmodel

    for module in SHARED:
        importlib.import_module(module)
    for name in dir(xmodel):
        getattr(xmodel, name)
    numba.core.registry.cpu_target.target_context.refresh()  # what its first call would import


def _serve(connection_file: str) -> None:
    os.dup2(2, 1)  # the launcher's output is its line to the rebuild
    import matplotlib.font_manager  # noqa: F401  (what it has to say goes to the log, not into a notebook)
    from ipykernel.kernelapp import IPKernelApp

    watch_launcher = f"--IPKernelApp.parent_handle={os.getppid() if os.name == 'posix' else 0}"
    IPKernelApp.launch_instance(["-f", connection_file, "--HistoryManager.enabled=False", watch_launcher])


def launch(method: str, count: int) -> None:
    """The launcher. For each connection file named on its input, it starts a kernel and prints its pid."""
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    if method == "fork" and count > 1:
        gc.disable()  # imports make many objects and little garbage
        with suppress(Exception):  # the notebook will meet the same error, and report it better
            importlib.import_module("ipykernel.kernelapp")
            _import_shared()
        gc.freeze()
        gc.enable()
    new_process = multiprocessing.get_context(method).Process  # type: ignore[attr-defined]
    try:
        for line in sys.stdin:
            kernel = new_process(target=_serve, args=(json.loads(line),))
            kernel.start()
            print(kernel.pid, file=answers)
    finally:
        _kill_descendants(psutil.Process())
    for kernel in multiprocessing.active_children():
        kernel.join()
    os._exit(0)  # nothing is left to save, and unloading the libraries is slow
