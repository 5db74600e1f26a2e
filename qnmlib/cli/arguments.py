"""The command's options and help."""

import argparse
import re
from collections.abc import Sequence
from typing import Any

import qnmlib
from qnmlib.cli import modes, problems, sweep

MODES = """\
  qnmlib modes schwarzschild -l 2 --field polar --count 8 --digits 30
  qnmlib modes --f "1 - 2M/r + Q^2/r^2" --set M=1 --set Q=0.5 --field scalar -l 2
  qnmlib modes --f "1 - 2/r" --potential "f*(l(l+1)/r^2 - 6/r^3)" -l 2 --plot modes.png
  qnmlib modes kerr -l 2 -m 2 --set a=0.68 --solar-masses 62 --format json
"""
SWEEP = """\
  qnmlib sweep kerr -l 2 -m 2 --vary a=0:0.99:100 --out kerr.csv --plot kerr.png
  qnmlib sweep kerr -l 2:3 -m all -n 0,1 --vary a=0:0.9:10 --jobs 2 --out survey.csv
  qnmlib sweep --f "1 - 2/r + Q^2/r^2" -l 1 --vary Q=0,0.5,0.9
"""
STATUS = "\nexit status: 0 done, 1 not converged, 2 bad input, 130 interrupted"


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The options of a command line. ``run`` among them carries it out."""
    top = argparse.ArgumentParser(
        prog="qnmlib", **_about("Quasinormal modes of black holes.", MODES + SWEEP)
    )
    top.add_argument("--version", action="version", version=f"qnmlib {qnmlib.__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND")

    def command(name: str, run: Any, summary: str, examples: str) -> argparse.ArgumentParser:
        parser = commands.add_parser(name, help=summary, **_about(f"Show {summary}.", examples))
        parser.set_defaults(run=run)
        return parser

    _modes(command("modes", modes.run, "the least damped modes of one black hole", MODES))
    _sweep(command("sweep", sweep.run, "how modes move as a parameter changes", SWEEP))
    command("list", problems.show_catalogue, "the catalogue of black holes", "  qnmlib list\n")
    options = top.parse_args(_joined(argv))
    if "run" not in options:
        top.print_help()
        top.exit(2)
    return options


def _about(description: str, examples: str) -> dict[str, Any]:
    return {
        "description": description,
        "epilog": f"examples:\n{examples}{STATUS}",
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }


def _joined(argv: Sequence[str]) -> list[str]:
    """-m -2:2 as -m=-2:2, as argparse would take such a value for an option."""
    words: list[str] = []
    for word in argv:
        if words[-1:] in (["-m"], ["--f"], ["--h"], ["--potential"]) and re.match(
            r"-(?!-|[lmnh]$)", word
        ):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _problem(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("the black hole")
    add = group.add_argument
    add("name", nargs="?", metavar="NAME", help="an entry of `qnmlib list`; or else give --f")
    add("--f", metavar="FORMULA", help="f(r) in ds² = −f dt² + dr²/h + r² dΩ²")
    add("--h", metavar="FORMULA", help="h(r), if it differs from f")
    add("--potential", metavar="FORMULA", help="your own V, which may use r, l, f, h, f' and so on")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter; repeatable")
    add("--field", help="as `qnmlib list` shows; with --f, scalar (default) or electromagnetic")
    return group


def _answer(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("the answer")
    add = group.add_argument
    add("--digits", type=int, default=12, help="the accuracy relative to |ω| (default 12)")
    add("--plot", metavar="FILE", help="save a picture, such as modes.png or modes.pdf")
    return group


def _modes(parser: argparse.ArgumentParser) -> None:
    add = _problem(parser).add_argument
    add("-l", type=int, help="the multipole number")
    add("-m", type=int, help="the azimuthal number, for kerr")
    add = _answer(parser).add_argument
    add("--count", type=int, default=1, help="how many modes (default 1)")
    add("--format", choices=modes.FORMATS, default="table", help="(default table)")
    add("--solar-masses", type=float, metavar="MASS", help="add hertz and seconds for this M")


def _sweep(parser: argparse.ArgumentParser) -> None:
    add = _problem(parser).add_argument
    add("--vary", required=True, action="append", metavar="NAME=VALUES",
        help="the parameter that changes, as a=FIRST:LAST:COUNT or a=0,0.5,0.9")  # fmt: skip
    add("-l", help="multipole numbers, as 2 or 2,4 or 2:5")
    add("-m", help="azimuthal numbers for kerr, likewise, or all")
    add("-n", default="0", help="overtone numbers, likewise (default 0)")
    add("--imaginary", action="store_true", help="n counts the purely imaginary modes")
    add = _answer(parser).add_argument
    add("--out", metavar="FILE", help="the CSV file (default: print it); a rerun continues it")
    add("--overwrite", action="store_true", help="start afresh, whatever the file holds")
    add("--jobs", type=int, help="how many tracks to follow at once; -1 for one on each core")
    add("--dask", metavar="ADDRESS", help="follow the tracks on the Dask cluster at this address")
