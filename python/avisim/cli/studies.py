"""The grammar of `avisim study`. A study's own flags are the arguments of its `plan`."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from avisim.cli import options
from avisim.cli.icx import add_toric_scale


def add_studies(commands: Any) -> None:
    parser = options.add_command(commands, "study", "repeat a paper, and test its findings")
    studies = parser.add_subparsers(dest="study", required=True, metavar="STUDY")
    for name, purpose in [
        ("coding", "selectivity and information of CM cells (Bjoring & Meliza 2019)"),
        ("decoding", "decoding songs from CM cells (Bjoring & Meliza 2018)"),
    ]:
        study = _add_study(studies, name, purpose)
        _add_population(study)
        options.add_labels(study)
        options.add_paths(study, "--cells", "recorded cells to show beside the models")
    _add_population(_add_study(studies, "glm", "GLMs of CM cells (Fehrman, Robbins & Meliza 2021)"))
    study = _add_study(studies, "features", "excitatory and suppressive features, by brain area")
    _add_population(study)
    options.add_paths(study, "--cells", "recorded cells, with their areas in cells.csv")
    _add_toric(_add_study(studies, "icx", "how ICx cells combine tones (Gorman et al. 2021)"))
    _add_toric(_add_study(studies, "subunits", "two-layer models of ICx (Gorman et al. 2021)"))


def _add_study(studies: Any, name: str, purpose: str) -> ArgumentParser:
    parser = options.add_command(studies, name, purpose)
    options.add_output(parser)
    parser.add_argument("--quick", action="store_true", help="a small size for a first look")
    options.add_workers(parser)
    options.add_seed(parser)
    return parser


def _add_toric(parser: ArgumentParser) -> None:
    options.add_paths(parser, "--toric", "toric spines, or folders (default: a synthetic ring)")
    add_toric_scale(parser)


def _add_population(parser: ArgumentParser) -> None:
    options.add_paths(parser, "--sounds", "sound files, or folders (default: synthetic songs)")
    parser.add_argument(
        "--rfs", type=Path, metavar="CSV", help="a table of Gabor RFs (default: drawn at random)"
    )
    options.add_list(parser, "--set", "NAME=VALUE", "change the paper's recipe, as in snr=2")
