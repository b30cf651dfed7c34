"""The grammar of the commands on ICx cells."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from avisim.cli import options


def add_icx(commands: Any) -> None:
    parser = options.add_command(commands, "icx", "find how an owl ICx cell combines tones")
    options.add_output(parser)
    _add_model(parser)
    parser.add_argument(
        "--repeats", type=int, default=5, metavar="N", help="with new input noise (default: 5)"
    )
    parser.add_argument(
        "--itd-us",
        nargs=3,
        type=float,
        default=[-200, 200, 4],
        metavar=("FIRST", "LAST", "STEP"),
        help="the ITDs to play (default: -200 200 4)",
    )
    parser.add_argument("--check", type=int, default=0, metavar="N", help="repeat N runs in NEURON")
    parser.add_argument(
        "--responses", type=Path, metavar="CSV", help="fit your recording, and simulate nothing"
    )
    options.add_meanings(parser, "delay=itd_us", "neuron=n1")


def add_validate(commands: Any) -> None:
    parser = options.add_command(
        commands, "validate", "find whether a point neuron or two layers are enough for an ICx cell"
    )
    options.add_output(parser)
    _add_model(parser)
    parser.add_argument(
        "--subunits",
        choices=["spines", "branches"],
        default="spines",
        help="what a subunit is (default: spines, where the synapses are on some)",
    )
    parser.add_argument(
        "--patterns", type=int, default=3000, metavar="N", help="of input rates (default: 3000)"
    )
    parser.add_argument("--repeats", type=int, default=2, metavar="N", help="of each (default: 2)")
    parser.add_argument(
        "--enough",
        type=float,
        default=0.98,
        metavar="SHARE",
        help="of the explainable variance (default: 0.98)",
    )


def add_toric_scale(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--toric-scale",
        type=float,
        default=0.005,
        metavar="UM",
        help="the unit of toric spines' files (default: 0.005, a 5 nm pixel)",
    )


def _add_model(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--preset",
        metavar="NAME",
        help="ampa_spine (default), nmda_spine, or ampa_dendrite (default for a bare morphology)",
    )
    parser.add_argument(
        "--morphology",
        type=Path,
        metavar="FILE",
        help="SWC, Neurolucida ASC, or hoc (which is run)",
    )
    parser.add_argument("--scale", type=float, metavar="UM", help="its unit, such as 0.001 for nm")
    parser.add_argument("--diam", type=float, metavar="UM", help="for its points that have none")
    parser.add_argument(
        "--spines-per-um", type=float, metavar="N", help="add spines to its dendrites"
    )
    parser.add_argument("--toric", type=Path, metavar="SWC", help="a toric spine for the synapses")
    add_toric_scale(parser)
    options.add_list(parser, "--tones-khz", "KHZ", "two or three (default: 4.5 5.5)", float)
    parser.add_argument("--synapse", choices=["ampa", "nmda", "both"], help="the receptors")
    parser.add_argument("--on", choices=["dendrites", "spines"], help="where the synapses go")
    parser.add_argument(
        "--arrangement", choices=["clustered", "mixed"], help="a branch gets one tone, or several"
    )
    parser.add_argument(
        "--spacing-um", type=float, metavar="UM", help="between a branch's synapses"
    )
    options.add_list(parser, "--set", "NAME=VALUE", "change the preset, as in spine_diam=0.2")
    parser.add_argument("--engine", default="fast", help="fast (default) or neuron")
    options.add_seed(parser)
    options.add_threads(parser)
