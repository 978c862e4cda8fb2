"""`xmodel rebuild`: execute the notebooks, and publish their results only when all have succeeded."""

import os
import tempfile
from pathlib import Path
from typing import Any

import nbformat

from .. import checks
from . import reports
from .execute import execute
from .parameters import assignments, clean

CHECKOUT = Path(__file__).parents[2]


def notebook_sources() -> dict[str, Path]:
    """The notebooks by name: those packed in the wheel, or else those of the checkout."""
    packed = Path(__file__).with_name("notebooks")
    return {
        path.stem: path
        for path in sorted((packed if packed.is_dir() else CHECKOUT / "notebooks").glob("*.ipynb"))
    }


def _select(names: list[str]) -> list[Path]:
    sources = notebook_sources()
    aliases = dict(sources)
    for name, path in sources.items():
        if name[:2].isdigit():
            aliases |= dict.fromkeys([name[:2], name[1], name[3:]], path)
    names = [Path(name).name.removesuffix(".ipynb").lower() for name in names]
    checks.known("notebook or section", [name for name in names if name not in aliases], sources)
    return sorted({aliases[name] for name in names or sources})


def _publish(files: dict[Path, bytes | str]) -> None:
    """Write every file under another name first, so that a full disk or a Ctrl-C spoils no earlier output."""
    parts = {path: path.with_name(f".{path.name}.{os.getpid()}.part") for path in files}
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            parts[path].write_bytes(content.encode() if isinstance(content, str) else content)
        for path, part in parts.items():
            os.replace(part, path)
    finally:
        for part in parts.values():
            part.unlink(missing_ok=True)


def _with_earlier(folder: Path, fresh: dict[str, Any]) -> dict[str, Any]:
    """The fresh notebooks, and the others that an earlier rebuild left in this folder."""
    paths = {name: folder / "notebooks" / f"{name}.ipynb" for name in notebook_sources() if name not in fresh}
    return {name: nbformat.read(path, 4) for name, path in paths.items() if path.exists()} | fresh


def _results(folder: Path, fresh: dict[str, Any], figures: dict[str, bytes]) -> dict[Path, bytes | str]:
    files: dict[Path, bytes | str] = {folder / "figures" / name: data for name, data in figures.items()}
    files |= {
        folder / "notebooks" / f"{name}.ipynb": nbformat.writes(nb) + "\n" for name, nb in fresh.items()
    }
    return files | {folder / "figures" / "README.md": reports.figure_index(_with_earlier(folder, fresh))}


def rebuild(names: list[str], out: Path, parameters: dict[str, Any], update: bool = False) -> None:
    """Run the named notebooks, or all. Each parameter goes to those of them that have it."""
    declared = {
        source: assignments(reports.parameters_cell(nbformat.read(source, 4))) for source in _select(names)
    }
    checks.known("parameter", parameters, dict.fromkeys(name for own in declared.values() for name in own))
    jobs = {s: clean({k: v for k, v in parameters.items() if k in own}, own) for s, own in declared.items()}
    home = next(iter(jobs)).parents[1]
    if update and (parameters or home != CHECKOUT):
        raise ValueError("--update rewrites a checkout's own notebooks, and takes no parameters")
    if out.resolve() == home.resolve():
        raise ValueError(
            "--out would overwrite the committed notebooks; choose another folder, or use --update"
        )
    out.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=out).close()  # fail now, and not after the work, if it cannot be written

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        fresh = execute(jobs, Path(scratch))
        figures = {path.name: path.read_bytes() for path in Path(scratch, "figures").glob("*.*")}
        drawn = [*(out / "html" / "frames").glob("*.png"), *Path(scratch, "figures", "frames").glob("*.png")]
        frames = {path.name: path.read_bytes() for path in drawn}
    from .book import book  # only now, to leave the memory to the notebooks
    from .claims import tally

    notebooks = _with_earlier(out, fresh)
    files = _results(out, fresh, figures)
    files[out / "claims.csv"] = reports.claims_csv(reports.verdict_rows(notebooks))
    files |= {out / "html" / name: content for name, content in book(notebooks, frames).items()}
    if update:
        files |= _results(CHECKOUT, fresh, figures)
        committed = _with_earlier(CHECKOUT, fresh)
        files[CHECKOUT / "docs" / "differences.md"] = reports.differences_page(
            reports.verdict_rows(committed)
        )
        files[CHECKOUT / "docs" / "parameters.md"] = reports.parameters_page(committed)
    _publish(files)
    if rows := reports.verdict_rows(fresh):
        print(f"{len(rows)} claims: {tally(rows)}")
    print(f"Open {out / 'html' / (f'{next(iter(fresh))}.html' if len(fresh) == 1 else 'index.html')}")
