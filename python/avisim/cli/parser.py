"""The command line's grammar. It imports nothing heavy, so that --help answers at once."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import avisim
from avisim.cli import options
from avisim.cli.analyses import add_analyses
from avisim.cli.icx import add_icx, add_validate
from avisim.cli.rerun import add_rerun
from avisim.cli.sounds import add_simulate, add_spectrogram
from avisim.cli.studies import add_studies
from avisim.cli.sweep import add_sweep


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="avisim",
        description="Avian auditory neurons in NEURON, from sound to spikes to what they encode.",
        epilog="Start with: avisim simulate --demo -o out",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"avisim {avisim.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    add_simulate(commands)
    add_analyses(commands)
    add_icx(commands)
    add_validate(commands)
    add_studies(commands)
    add_sweep(commands)
    add_rerun(commands)
    add_spectrogram(commands)
    _add_hoc(commands)
    _add_mechanisms(commands)
    options.add_command(commands, "info", "show versions, SIMD target, FFT and mechanism cache")
    return parser


def _add_hoc(commands: Any) -> None:
    parser = options.add_command(commands, "hoc", "run a hoc script with our mechanisms loaded")
    parser.add_argument(
        "script",
        type=Path,
        metavar="SCRIPT",
        help="a file, or an example such as song_to_spikes.hoc",
    )
    parser.add_argument(
        "-D",
        "--define",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a number or a string before the script starts",
    )


def _add_mechanisms(commands: Any) -> None:
    parser = options.add_command(
        commands, "mechanisms", "write the mod and hoc files, for a plain nrnivmodl without avisim"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="DIR",
        help="a new folder, or that of your own mod files",
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="replace copies there that differ from ours"
    )
