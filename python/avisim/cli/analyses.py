"""The grammar of the commands that analyse spikes."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from avisim.cli import options


def add_analyses(commands: Any) -> None:
    _add_inspect(commands)
    _add_coding(commands)
    _add_glm(commands)
    _add_quadratic(commands)


def _add_data(parser: ArgumentParser, needs_output: bool = True) -> None:
    parser.add_argument(
        "data",
        type=Path,
        metavar="DATA",
        help="a result of `avisim simulate`, or a file or folder of recorded spikes",
    )
    options.add_output(parser, required=needs_output)
    options.add_list(parser, "--cell", "NAME", "only these cells, such as wideband/phasic")
    options.add_paths(parser, "--sounds", "the stimuli's sounds (default: found near the spikes)")
    options.add_labels(parser)
    options.add_meanings(parser, "bird=cell", "group=good")
    parser.add_argument(
        "--unit",
        choices=["ms", "s", "us", "samples"],
        help="the unit of the spike times (default: the format's)",
    )
    parser.add_argument(
        "--onsets",
        type=Path,
        metavar="TABLE",
        help="when each stimulus was played, for spikes on the clock of a whole recording",
    )
    for flag, metavar, purpose in [
        ("--onset-ms", "MS", "when the stimulus starts in every trial, if no file says so"),
        ("--sample-rate-hz", "HZ", "the rate of times that count samples, if no file says so"),
        ("--duration-ms", "MS", "the length of stimuli that have no sound"),
    ]:
        parser.add_argument(flag, type=float, metavar=metavar, help=purpose)


def _add_inspect(commands: Any) -> None:
    parser = options.add_command(
        commands, "inspect", "show how recordings are read; with -o, draw a raster over each sound"
    )
    _add_data(parser, needs_output=False)
    options.add_threads(parser)


def _add_encoding(parser: ArgumentParser) -> None:
    _add_data(parser)
    test = parser.add_mutually_exclusive_group()
    options.add_list(test, "--test", "NAME", "the stimuli to hold out")
    test.add_argument(
        "--test-share",
        type=float,
        default=0.2,
        metavar="SHARE",
        help="hold out this share of the stimuli, the last by name (default: 0.2)",
    )
    options.add_list(parser, "--set", "NAME=VALUE", "change the spectrogram, as in n_bands=30")
    options.add_seed(parser)
    options.add_threads(parser)


def _add_glm(commands: Any) -> None:
    parser = options.add_command(
        commands, "glm", "fit each cell's receptive field and spike history"
    )
    _add_encoding(parser)
    options.add_list(parser, "--rank", "RANK", "to choose from (default: 1 2 3 full)")
    options.add_list(parser, "--strength", "X", "of the penalty (default: 1e5 down to 0.1)", float)
    options.add_list(parser, "--l1-share", "X", "of the penalty (default: 0 0.1 0.5 0.9 1)", float)
    options.add_list(
        parser,
        "--tau-ms",
        "MS",
        "of the history (default: 10 200; for a recording, 1 3 10 30 200 if better)",
        float,
    )
    parser.add_argument(
        "--rf-ms", type=float, metavar="MS", help="the RF's length (default: 50, or a simulation's)"
    )
    for flag, kind, default, purpose in [
        ("--n-basis", int, 12, "raised cosines over the lags; 0 for a weight a lag"),
        ("--folds", int, 4, "of the cross-validation"),
        ("--bin-ms", float, 0.5, "of the spikes"),
        ("--refractory-ms", float, 2, "the refractory period; closer spikes shorten it"),
        ("--draws", int, 250, "for each of four chains"),
    ]:
        metavar = "N" if kind is int else "MS"
        parser.add_argument(
            flag,
            type=kind,
            default=default,
            metavar=metavar,
            help=f"{purpose} (default: {default})",
        )
    parser.add_argument(
        "--posterior",
        choices=["sample", "laplace"],
        default="sample",
        help="sample (default), or the quicker normal approximation",
    )


def _add_quadratic(commands: Any) -> None:
    parser = options.add_command(
        commands, "quadratic", "find the features that excite or suppress each cell"
    )
    _add_encoding(parser)
    parser.add_argument(
        "--significance",
        choices=["both", "shift", "shuffle"],
        default="both",
        help="the test of the full J's features (default: both)",
    )
    for flag, default, purpose in [
        ("--n-lags", 20, "frames in a patch, each of 3 ms unless --set hop_ms says otherwise"),
        ("--shifts", 19, "refits for the shift test"),
        ("--max-rank", 8, "of the low-rank fit"),
    ]:
        parser.add_argument(
            flag, type=int, default=default, metavar="N", help=f"{purpose} (default: {default})"
        )
    options.add_list(parser, "--smoothness", "BINS", "of its prior (default: 1.5 2.5)", float)
    options.add_list(
        parser, "--strength", "X", "of its prior (default: 300 1500 7500 37500)", float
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
