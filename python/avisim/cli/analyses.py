"""The grammar of the commands that analyse spikes."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from avisim.cli import options


def add_analyses(commands: Any) -> None:
    _add_coding(commands)


def _add_data(parser: ArgumentParser) -> None:
    parser.add_argument(
        "data",
        type=Path,
        metavar="DATA",
        help="a result of `avisim simulate`, or a file or folder of recorded spikes",
    )
    options.add_output(parser)
    options.add_list(parser, "--cell", "NAME", "only these cells, such as wideband/phasic")
    options.add_paths(parser, "--sounds", "the stimuli's sounds (default: found near the spikes)")
    options.add_labels(parser)
    parser.add_argument("--unit", choices=["ms", "s"], help="of the times (default: the format's)")
    parser.add_argument(
        "--duration-ms", type=float, metavar="MS", help="the length of stimuli that have no sound"
    )


def _add_coding(commands: Any) -> None:
    parser = options.add_command(
        commands, "coding", "measure how selective, informative, reliable and decodable cells are"
    )
    _add_data(parser)
    parser.add_argument(
        "--bins", type=int, metavar="N", help="of rates (default: 15 if simulated, else 10)"
    )
    parser.add_argument(
        "--from-zero", action="store_true", help="start those bins at 0, not at the lowest rate"
    )
    parser.add_argument(
        "--bin-ms", type=float, default=10, metavar="MS", help="of the PSTH (default: 10)"
    )
    options.add_list(parser, "--tau-ms", "MS", "for decoding (default: 5 to 45 by 5)", float)
    options.add_seed(parser)
    options.add_threads(parser)
