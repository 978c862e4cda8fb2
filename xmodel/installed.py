"""Noticing that the code which runs is an installed copy, and not the clone that the user is working in."""

import sys
from pathlib import Path

PACKAGES = "xmodel", "xmodel_planner", "xmodel_paper"
SOURCES = ".py", ".pyi", ".yaml", ".j2", ".css", ".js"
HOME = Path(__file__).resolve().parents[1]  # the folder that holds the running packages


def _lines(path: Path) -> list[bytes] | None:
    """Whatever their endings, which git changes on Windows."""
    return path.read_bytes().splitlines() if path.is_file() else None


def stale_copy() -> str:
    """What to tell a user whose current folder is in a clone that differs from the running code, or ""."""
    try:
        folders = Path.cwd(), *Path.cwd().parents
        clone = next((folder for folder in folders if (folder / "xmodel" / "routing.py").is_file()), HOME)
        if clone.resolve() == HOME:
            return ""
        files = sorted(path.relative_to(clone) for name in PACKAGES for path in (clone / name).rglob("*"))
        sources = [file for file in files if file.suffix in SOURCES and "/." not in file.as_posix()]
        differing = [file.as_posix() for file in sources if _lines(clone / file) != _lines(HOME / file)]
    except OSError:  # the current folder is gone, or cannot be read
        return ""
    if not differing:
        return ""
    return (
        f"the xmodel that runs is the copy in {HOME}, which differs from the clone {clone} in "
        f"{', '.join(differing[:3])}. To run the clone's code, install it again: "
        f'"{sys.executable}" -m pip install "{clone}"'
    )
