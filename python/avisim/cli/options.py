"""Options that several commands share."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any


def add_command(commands: Any, name: str, purpose: str) -> ArgumentParser:
    # Abbreviations would stop working whenever a later release added a flag.
    description = purpose[0].upper() + purpose[1:] + "."
    return commands.add_parser(name, help=purpose, description=description, allow_abbrev=False)


def add_list(parser: Any, flag: str, metavar: str, purpose: str, kind: Any = str) -> None:
    parser.add_argument(
        flag, nargs="+", action="extend", type=kind, default=[], metavar=metavar, help=purpose
    )


def add_paths(parser: ArgumentParser, flag: str, purpose: str) -> None:
    add_list(parser, flag, "PATH", purpose, Path)


def add_labels(parser: ArgumentParser) -> None:
    add_paths(parser, "--labels", "syllable labels (default: beside the sounds, or by amplitude)")


def add_meanings(parser: ArgumentParser, column: str, keep: str) -> None:
    """`column` and `keep` are an example of each flag."""
    add_list(parser, "--column", "NAME=MEANING", f"say what a column or key means, as in {column}")
    add_list(parser, "--keep", "NAME=VALUE", f"read only the rows with this value, as in {keep}")


def add_output(parser: ArgumentParser, metavar: str = "DIR", required: bool = True) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=required,
        metavar=metavar,
        help="where the result goes",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier result there")
    parser.add_argument("--settings", metavar="TOML", help="a file with any of these arguments")


def add_recipe(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--preset",
        default="fehrman2021",
        metavar="NAME",
        help="fehrman2021 (default), bjoring2019, bjoring2018 or white-noise",
    )
    add_list(parser, "--set", "NAME=VALUE", "change the preset, as in snr=2 level_dbfs=none")
    parser.add_argument(
        "--channel", type=int, metavar="N", help="use this channel, from 0 (default: their mean)"
    )


def add_seed(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="of every random stream (default: 0)"
    )


def add_workers(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--restart", action="store_true", help="discard an unfinished run there, and not resume it"
    )
    parser.add_argument(
        "--workers", type=int, metavar="N", help="processes to run tasks in (default: one a core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")


def add_threads(parser: ArgumentParser) -> None:
    parser.add_argument("--threads", type=int, metavar="N", help="to work in (default: one a core)")
