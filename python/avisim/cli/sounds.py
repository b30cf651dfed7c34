"""The grammar of the commands that take sounds."""

from pathlib import Path
from typing import Any

from avisim.cli import options


def add_simulate(commands: Any) -> None:
    parser = options.add_command(commands, "simulate", "drive CM cells with sounds")
    parser.add_argument(
        "sounds", nargs="*", type=Path, metavar="SOUNDS", help="sound files, or folders of them"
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
        "--noise",
        choices=["white", "pink", "red", "none"],
        help="in each trial's current (default: the preset's)",
    )
    parser.add_argument("--trials", type=int, default=10, metavar="N", help="a sound (default: 10)")
    options.add_seed(parser)
    parser.add_argument("--engine", default="fast", help="fast (default), odeint or neuron")
    parser.add_argument(
        "--dt-ms", type=float, metavar="MS", help="take fixed steps, of at most this length"
    )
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


def add_spectrogram(commands: Any) -> None:
    parser = options.add_command(commands, "spectrogram", "write a sound's spectrogram for hoc")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("sound", nargs="?", type=Path, metavar="SOUND", help="a sound file")
    source.add_argument("--demo", action="store_true", help="use a synthetic song")
    options.add_output(parser, "FILE")
    options.add_recipe(parser)
