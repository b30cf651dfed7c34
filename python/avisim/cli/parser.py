"""The command line's grammar. It imports nothing heavy, so that --help answers at once."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import avisim
from avisim.cli import options
from avisim.cli.analyses import add_analyses
from avisim.cli.icx import add_icx, add_validate
from avisim.cli.rerun import add_rerun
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
    _add_simulate(commands)
    add_analyses(commands)
    add_icx(commands)
    add_validate(commands)
    add_studies(commands)
    add_sweep(commands)
    add_rerun(commands)
    _add_spectrogram(commands)
    _add_hoc(commands)
    options.add_command(commands, "info", "show versions, SIMD target, FFT and mechanism cache")
    return parser


def _add_simulate(commands: Any) -> None:
    parser = options.add_command(commands, "simulate", "drive CM cells with sounds")
    parser.add_argument(
        "sounds", nargs="*", type=Path, metavar="SOUNDS", help="WAV or FLAC files, or folders"
    )
    parser.add_argument("--demo", action="store_true", help="use synthetic songs")
    options.add_output(parser)
    options.add_list(
        parser,
        "--cell",
        "CELL",
        "tonic or phasic, changed as in phasic:g_klt=20,na_m.v_half=-40,name=weak (default: both)",
    )
    options.add_list(
        parser,
        "--rf",
        "RF",
        "wideband, bandpass-low, bandpass-high (default: these three) or gamma, changed as in "
        "wideband:freq_hz=2000; draw:N for a random population; a file with a matrix or a table "
        "of RFs; or FILE:NAME,NAME for some of a table's rows",
    )
    options.add_recipe(parser)
    parser.add_argument(
        "--noise", choices=["white", "pink", "red", "none"], help="(default: the preset's)"
    )
    parser.add_argument("--trials", type=int, default=10, metavar="N", help="a sound (default: 10)")
    options.add_seed(parser)
    parser.add_argument("--engine", default="fast", help="fast (default), odeint or neuron")
    parser.add_argument("--dt-ms", type=float, metavar="MS", help="the longest fixed step")
    options.add_threads(parser)
    parser.add_argument(
        "--check",
        type=int,
        metavar="N",
        help="repeat N trials in NEURON and report the agreement (default: 12 with --demo, else 0)",
    )
    parser.add_argument(
        "--traces",
        type=int,
        default=0,
        metavar="N",
        help="store voltage and channel currents for the first N trials of every sound",
    )


def _add_spectrogram(commands: Any) -> None:
    parser = options.add_command(commands, "spectrogram", "write a sound's spectrogram for hoc")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("sound", nargs="?", type=Path, metavar="SOUND", help="a WAV or FLAC file")
    source.add_argument("--demo", action="store_true", help="use a synthetic song")
    options.add_output(parser, "FILE")
    options.add_recipe(parser)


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
