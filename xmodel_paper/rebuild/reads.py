"""Which files a notebook reads, its modules and libraries included, so that a study sees when one changes.

The kernel logs each file and folder that Python opens. Compiled libraries and other programs open files
unseen, so any file that the code or the parameters name counts too.
"""

import glob
import hashlib
import json
import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path

LOG = "reads.log"
CHANGED = "changed while it was in use"
# Devices, caches, and the list of all that is installed.
NOT_INPUTS = re.compile(
    r"^/(proc|sys|dev)/|__pycache__|[.](nb[ic]|sha256)$|_[0-9a-f]{40}$|fontlist-v|dist-info"
)
WRITES = os.O_WRONLY | os.O_RDWR


def _modified(path: str) -> int | None:
    return os.stat(path).st_mtime_ns if os.path.exists(path) else None


def start_log(scratch: str) -> None:
    """In a kernel: from now on, log each path with its time of change, or as written."""
    log = os.open(os.path.join(scratch, LOG), os.O_WRONLY | os.O_CREAT | os.O_APPEND)

    def note(event: str, arguments: tuple) -> None:
        if event == "open":
            path, is_written = arguments[0], arguments[2] & WRITES
        elif event == "os.rename":
            path, is_written = arguments[1], True
        elif event in ("os.listdir", "os.scandir") and "importlib" not in sys._getframe(1).f_code.co_filename:
            path, is_written = arguments[0] or ".", False
        else:
            return
        with suppress(TypeError, ValueError, OSError):  # it may be a file descriptor
            path = os.path.abspath(os.fsdecode(path))
            if path.endswith(".pyc"):
                path = source_from_cache(path)
            os.write(log, json.dumps([path, "written" if is_written else _modified(path)]).encode() + b"\n")

    for module in list(sys.modules.values()):
        note("open", (getattr(module, "__file__", None), "r", os.O_RDONLY))
    sys.addaudithook(note)


@cache  # since every point of a study reads the same large libraries
def _hash_of_file(path: str, *times_of_change: int) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest(path: str) -> str:
    """Of a file's bytes, or else of the names that match its last part, as in data/*.csv."""
    try:
        status = os.stat(path)
        return _hash_of_file(path, status.st_mtime_ns, status.st_ctime_ns)
    except OSError:
        folder, pattern = os.path.split(path)
        names = sorted({*glob.glob(pattern, root_dir=folder)} - {"__pycache__"})
        return hashlib.sha256(repr(names).encode()).hexdigest()


def files_read(scratch: Path, named: Iterable[str]) -> dict[str, str]:
    """The `digest` of each input of the kernel that logged in ``scratch``. What it wrote is no input."""
    entries = [json.loads(line) for line in (scratch / LOG).read_bytes().splitlines()]
    written = {path for path, time in entries if time == "written"}
    times = {path: _modified(path) for path in named} | dict(reversed(entries))
    own = os.path.join(scratch, "")
    read = {path for path in times.keys() - written if not (NOT_INPUTS.search(path) or path.startswith(own))}
    folders = set(filter(os.path.isdir, read))
    found = {path: digest(path) if times[path] == _modified(path) else CHANGED for path in read - folders}
    for folder in folders:
        if folder.startswith(sys.prefix):  # where any install adds a name
            continue
        # In a folder that it also writes to, only the kinds of file that it read there count.
        kinds = {Path(path).suffix for path in found if os.path.dirname(path) == folder} - {""}
        for kind in kinds if folder in map(os.path.dirname, written) else [""]:
            pattern = os.path.join(folder, f"*{kind}")
            found[pattern] = digest(pattern)
    return found
