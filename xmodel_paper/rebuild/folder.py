"""The output folder of a rebuild, in which only what a rebuild wrote is ever replaced.

A record in the folder holds the SHA-256 of each file written. A file that is not in it, or that has changed
since, is the reader's.
"""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import nullcontext, suppress
from pathlib import Path

from filelock import FileLock

from ..released.folders import written_by_rebuild

RECORD = ".xmodel-rebuild.json"
LOCK = ".xmodel-rebuild.lock"
Files = Mapping[Path, bytes]


def _sha(content: bytes) -> str:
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

    def _record(self) -> dict[str, list[str]]:
        """The hashes that each file may have."""
        try:
            record = json.loads((self.path / RECORD).read_bytes())["files"]
            return {name: list(hashes) for name, hashes in record.items()}
        except FileNotFoundError:
            return {name: [_sha((self.path / name).read_bytes())] for name in written_by_rebuild(self.path)}
        except (ValueError, TypeError, KeyError, AttributeError):
            raise ValueError(f"{self.path / RECORD} is damaged; choose another folder with --out") from None

    def written(self) -> dict[str, bytes]:
        """What earlier rebuilds wrote here, and nobody has changed."""
        record = self._record()
        # A record can be edited, so no name in it may lead out of the folder.
        inside = [name for name in sorted(record) if not Path(name).anchor and ".." not in Path(name).parts]
        contents = {name: (self.path / name).read_bytes() for name in inside if (self.path / name).is_file()}
        return {name: content for name, content in contents.items() if _sha(content) in record[name]}

    def _in_the_way(self, names: Iterable[str]) -> list[str]:
        """The reader's files that stand where one of these files, or one of their folders, must go."""
        written = self.written()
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

    def publish(self, files: Mapping[str, bytes], elsewhere: Files, whole: str = "html/") -> None:
        """Write ``files`` here together with those ``elsewhere``.

        They hold all of the folder ``whole``, so any other file that we once wrote there is dropped.
        """
        self._refuse(self._in_the_way(files))
        written = self.written()
        record = {name: {_sha(content)} for name, content in written.items()}
        for name, content in files.items():  # the record goes first, and holds both hashes in case of a crash
            record.setdefault(name, set()).add(_sha(content))
        hashes = {name: sorted(record[name]) for name in sorted(record)}
        text = json.dumps({"format": 1, "files": hashes}, indent=1)
        here = {RECORD: text.encode(), **files}
        replace_all({self.path / name: content for name, content in here.items()} | dict(elsewhere))
        for name in written.keys() - files.keys():
            if name.startswith(whole):
                with suppress(OSError):
                    (self.path / name).unlink()
