"""The `xmodel` command."""

import argparse
import io
import re
import signal
import sys
import warnings
from pathlib import Path

from xmodel import __version__

from .rebuild import CELL_TIMEOUT

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="xmodel", description="The companion to Perry and Whitt (2009).")
    parser.add_argument("--version", action="version", version=f"xmodel {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    rebuild = commands.add_parser(
        "rebuild",
        help="execute the notebooks",
        description="Execute the notebooks, and write notebooks/, figures/, html/ and two CSV files.",
    )
    add = rebuild.add_argument
    add(
        "notebooks",
        nargs="*",
        metavar="NOTEBOOK",
        help="a section number, a name or a path (default: all of ours)",
    )
    add("--update", action="store_true", help="also rewrite the notebooks themselves")
    add("--out", type=Path, default=Path("build"), help="the output folder (default: build)")
    _add_shared_options(rebuild)

    study = commands.add_parser(
        "study",
        help="execute one notebook at many parameters",
        description="Execute one notebook at every combination of values. Write notebooks/ and results.csv.",
    )
    study.add_argument("notebook", metavar="NOTEBOOK", help="a section number, a name or a path")
    study.add_argument(
        "--vary",
        nargs=2,
        action="append",
        required=True,
        metavar=("NAME", "VALUES"),
        help="a parameter and its values, such as 0.2,0.5 or [10,50],[25,100]",
    )
    study.add_argument("--out", type=Path, help="the output folder (default: build/study/NOTEBOOK)")
    study.add_argument("--replace", action="store_true", help="delete the folder's earlier points")
    _add_shared_options(study)
    return parser


def _add_shared_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("-p", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"), help="set a parameter")
    add("-f", type=Path, action="append", default=[], metavar="PARAMETERS.yaml", help="set those in a file")
    add(
        "-j",
        "--jobs",
        type=int,
        help="notebooks to run at once (default: one for each core, memory allowing)",
    )
    add(
        "--timeout",
        type=float,
        default=CELL_TIMEOUT,
        help="seconds that a cell may take (default: %(default)s)",
    )


def _stop(*_: object) -> None:
    """Interrupt the rebuild once. A closing terminal signals twice, which must not cut the tidying short."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _prepare_process() -> None:
    for number in STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as it is under nohup
            signal.signal(number, _stop)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    # jsonschema spends 1.6 s on this optional module's grammar of web addresses, which no notebook needs.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    warnings.simplefilter("ignore")  # those of our libraries; a notebook's own appear in its outputs


def main(argv: list[str] | None = None) -> int:
    # argparse would take -2,-1 for an option.
    words = [re.sub(r"^(?=-[\d.]+[,eE])", " ", word) for word in (sys.argv[1:] if argv is None else argv)]
    arguments = _parser().parse_args(words)
    _prepare_process()
    try:
        from .parameters import overlaid, read_parameters
        from .rebuild.command import rebuild
        from .rebuild.study import study

        parameters = overlaid(
            *map(read_parameters, arguments.f), *({name: text} for name, text in arguments.p)
        )
        limits = arguments.jobs, arguments.timeout
        if arguments.command == "study":
            study(arguments.notebook, arguments.vary, arguments.out, parameters, *limits, arguments.replace)
        else:
            rebuild(arguments.notebooks, arguments.out, parameters, arguments.update, *limits)
    except (ValueError, OSError, RuntimeError) as error:
        print(f"xmodel: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt as interruption:
        print(f"xmodel: {str(interruption) or 'interrupted'}", file=sys.stderr)
        return 130
    return 0
