"""The output folder of a rebuild, in which only what a rebuild wrote is ever replaced.

A record in the folder holds the SHA-256 of each file written. A file that is not in it, or that has changed
since, is the reader's. Version 0.1.0 kept no record, so what it wrote is copied before it is replaced.
"""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Mapping
from contextlib import nullcontext, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock

RECORD = ".xmodel-rebuild.json"
LOCK = ".xmodel-rebuild.lock"
STUDY = ".xmodel-study.json"
POINT = "notebooks/point-"  # how the names of a study's notebooks begin
BACKUP = "backup"  # the folder for a copy of what the reader may have edited
Files = Mapping[Path, bytes]


def sha(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _unwritable(path: Path, error: OSError) -> OSError:
    hint = " If another program has it open, close it." if isinstance(error, PermissionError) else ""
    return OSError(f"cannot write {path}: {error.strerror or error}.{hint} Nothing was changed.")


def replace_all(files: Files) -> None:
    """Write every file or none, so that a full disk, a file held open or a Ctrl-C spoils nothing."""
    changed = [path for path, content in files.items() if not path.is_file() or path.read_bytes() != content]
    new = {path: path.with_name(f".{path.name}.{os.getpid()}.part") for path in changed}
    old = {path: path.with_name(f".{path.name}.{os.getpid()}.old") for path in changed if path.exists()}
    begun = []
    try:
        for path in changed:
            path.parent.mkdir(parents=True, exist_ok=True)
            new[path].write_bytes(files[path])
            if path in old:
                shutil.copy2(path, old[path])
        for path in changed:
            begun.append(path)
            os.replace(new[path], path)
    except BaseException as error:
        for replaced in reversed(begun):
            if new[replaced].exists():  # it was not moved into place after all
                continue
            if replaced in old:
                os.replace(old[replaced], replaced)
            else:
                replaced.unlink()
        if isinstance(error, OSError):
            raise _unwritable(path, error) from None
        raise
    finally:
        for spare in [*new.values(), *old.values()]:
            with suppress(OSError):
                spare.unlink()


class OutputFolder:
    """Files are named by their path within the folder, with forward slashes."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def _of_first_release(self) -> list[str]:
        """The files of a folder without a record, if its front page is that of version 0.1.0."""
        pages = [
            path
            for path in self.path.glob("html/*.html")
            if " · xmodel</title>".encode() in path.read_bytes()
        ]
        if self.path / "html/index.html" not in pages:
            return []
        patterns = ["claims.csv", "html/book.css", "html/*.ttf", "figures/README.md", "figures/*.p[nd][gf]"]
        patterns += [f"notebooks/{page.stem}.ipynb" for page in pages]
        files = pages + [path for pattern in patterns for path in self.path.glob(pattern)]
        return [path.relative_to(self.path).as_posix() for path in files]

    def record(self) -> dict[str, list[str]]:
        """The hashes that each file may have."""
        try:
            record = json.loads((self.path / RECORD).read_bytes())["files"]
            return {name: list(hashes) for name, hashes in record.items()}
        except FileNotFoundError:
            return {name: [sha((self.path / name).read_bytes())] for name in self._of_first_release()}
        except (ValueError, TypeError, KeyError, AttributeError):
            raise ValueError(f"{self.path / RECORD} is damaged; choose another folder with --out") from None

    def holds_study(self) -> bool:
        record = self.record()
        return "claims.csv" not in record and any(name.startswith(POINT) for name in record)

    def written(self, names: Iterable[str] | None = None) -> dict[str, bytes]:
        """What earlier rebuilds wrote here, and nobody has changed: all of it, or of these files."""
        record = self.record()
        names = sorted(record.keys() & (record if names is None else names))
        # A record can be edited, so no name in it may lead out of the folder.
        inside = [name for name in names if not Path(name).anchor and ".." not in Path(name).parts]
        contents = {name: (self.path / name).read_bytes() for name in inside if (self.path / name).is_file()}
        return {name: content for name, content in contents.items() if sha(content) in record[name]}

    def back_up(self, names: Iterable[str]) -> None:
        """Copy these files into a new folder, and say where."""
        folder = next(path for number in count(1) if not (path := self.path / f"{BACKUP}-{number}").exists())
        replace_all({folder / name: (self.path / name).read_bytes() for name in names})
        print(f"What you may have edited in {self.path} is kept in {folder}")

    def _in_the_way(self, names: Collection[str]) -> list[str]:
        """The reader's files that stand where one of these files, or one of their folders, must go."""
        written = self.written(names)
        found = set()
        for name in names:
            for folder in Path(name).parents:
                if os.path.lexists(self.path / folder) and not (self.path / folder).is_dir():
                    found.add(folder.as_posix())
            if os.path.lexists(self.path / name) and name not in written:
                found.add(name)
        return sorted(found)

    def _refuse(self, names: list[str]) -> None:
        if names:
            listed = ", ".join(names[:4])
            if len(names) > 4:
                listed += f" and {len(names) - 4} more"
            raise ValueError(
                f"{self.path} has files that a rebuild did not write, or that were changed since: {listed}. "
                "Move them, or choose another folder with --out. Nothing was changed."
            )

    def check(self, names: list[str]) -> None:
        """Fail now, and not after the work, if these files cannot be written without loss."""
        if self.path.exists() and not self.path.is_dir():
            raise ValueError(f"{self.path} is a file; --out takes a folder")
        self.path.mkdir(parents=True, exist_ok=True)
        if self._in_the_way(names):
            with self.lock() if (self.path / LOCK).exists() else nullcontext():  # another may be half done
                self._refuse(self._in_the_way(names))
        path = self.path
        try:
            tempfile.TemporaryFile(dir=path).close()
            for name in names:
                path = self.path / name
                with suppress(FileNotFoundError):
                    path.open("r+b").close()
        except OSError as error:
            raise _unwritable(path, error) from None

    def lock(self) -> FileLock:
        """Hold this from reading the earlier results to `publish`, so that rebuilds add to each other."""
        return FileLock(self.path / LOCK)

    def publish(self, files: Mapping[str, bytes], elsewhere: Files, whole: str = "") -> None:
        """Write ``files`` here together with those ``elsewhere``.

        They hold all of the folder ``whole``, so any other file that we once wrote there is dropped.
        """
        self._refuse(self._in_the_way(files))
        record = self.record()
        if record and not (self.path / RECORD).exists():
            self.back_up(record)
        dropped = self.written(
            name for name in record if whole and name.startswith(whole) and name not in files
        )
        before = self.written(files)
        for name, content in files.items():  # the record goes first, and holds both hashes in case of a crash
            record[name] = sorted({sha(content), sha(before.get(name, content))})
        text = json.dumps({"format": 1, "files": dict(sorted(record.items()))}, indent=1)
        here = {self.path / name: content for name, content in {RECORD: text.encode(), **files}.items()}
        replace_all(here | dict(elsewhere))
        for name in dropped:
            with suppress(OSError):
                (self.path / name).unlink()
