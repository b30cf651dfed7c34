"""The command line's grammar. It imports nothing heavy, so that --help answers at once."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import avisim
from avisim.analyses import ANALYSES
from avisim.analyses.fields import fields_of
from avisim.analyses.settings import FIGURE_FORMATS
from avisim.cli.flags import add_command, add_flags, add_output, add_pace
from avisim.commands.settings import (
    AfferentsSettings,
    InspectSettings,
    SpectrogramSettings,
    SweepSettings,
    WaveformSettings,
)
from avisim.studies.settings import STUDIES


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="avisim",
        description="Avian auditory neurons in NEURON, from sound to spikes to what they encode.",
        epilog="Start with: avisim simulate --demo -o out",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"avisim {avisim.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for analysis in ANALYSES:
        command = add_command(commands, analysis.name, analysis.purpose)
        _add_settings(command, analysis.settings_class())
        add_pace(command, threads=True, tasks=analysis.tasks)

    command = add_command(
        commands,
        "inspect",
        "show how spikes, current clamp, or a model file that it runs, are read; -o adds a report",
    )
    _add_settings(command, InspectSettings, required=False)
    add_pace(command, threads=True, tasks=False)

    command = add_command(commands, "study", "repeat a paper, and test its findings")
    studies = command.add_subparsers(dest="study", required=True, metavar="STUDY")
    for name, (purpose, settings) in STUDIES.items():
        command = add_command(studies, name, purpose)
        _add_settings(command, settings)
        add_pace(command, threads=False, tasks=True)

    command = add_command(commands, "sweep", "run a command with each mix of some values")
    _add_settings(command, SweepSettings)
    add_pace(command, threads=False, tasks=True)

    _add_uses_of_results(commands)
    _add_spectrogram(commands)
    command = add_command(commands, "waveform", "write a sound's samples for hoc's ICx inputs")
    add_flags(command, WaveformSettings, ["sound"])
    add_output(command, "FILE")
    add_flags(command, WaveformSettings, ["duration_ms", "seed"])
    command = add_command(commands, "afferents", "write fitted models' spikes to a sound, for hoc")
    _add_settings(command, AfferentsSettings, label="FILE")
    _add_hoc(commands)
    _add_mechanisms(commands)
    add_command(commands, "info", "show what this installation uses, and where its cache is")
    return parser


def _add_settings(
    command: ArgumentParser, settings: type, required: bool = True, label: str = "DIR"
) -> None:
    fields = fields_of(settings)
    add_flags(command, settings, [each.name for each in fields if each.positional])
    add_output(command, label, required)
    add_flags(command, settings, [each.name for each in fields if not each.positional])


def _add_uses_of_results(commands: Any) -> None:
    rerun = add_command(commands, "rerun", "run the command that made a result again")
    report = add_command(commands, "report", "add the report to a result that has none")
    figures = add_command(
        commands, "figures", "write a report's figures, their numbers and its methods, for a paper"
    )
    for each in (rerun, report, figures):
        each.add_argument("result", type=Path, metavar="RESULT", help="a folder that avisim wrote")
    add_output(rerun)
    figures.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="the figures' folder"
    )
    figures.add_argument(
        "--format", choices=FIGURE_FORMATS, default="pdf", help="the figures' format (default: pdf)"
    )
    for each in (report, figures):
        each.add_argument("--overwrite", action="store_true", help="replace what is there")


def _add_spectrogram(commands: Any) -> None:
    command = add_command(commands, "spectrogram", "write a sound's spectrogram for hoc")
    source: Any = command.add_mutually_exclusive_group(required=True)
    add_flags(source, SpectrogramSettings, ["sound", "demo"])
    add_output(command, "FILE")
    add_flags(command, SpectrogramSettings, ["preset", "set", "channel"])


def _add_hoc(commands: Any) -> None:
    command = add_command(commands, "hoc", "run a hoc script with our mechanisms loaded")
    command.add_argument(
        "script",
        type=Path,
        metavar="SCRIPT",
        help="a file, or an example such as song_to_spikes.hoc",
    )
    command.add_argument(
        "-D",
        "--define",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a number or a string before the script starts",
    )


def _add_mechanisms(commands: Any) -> None:
    command = add_command(
        commands, "mechanisms", "write the mod and hoc files, for a plain nrnivmodl without avisim"
    )
    command.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="DIR",
        help="a new folder, or that of your own mod files",
    )
    command.add_argument(
        "--overwrite", action="store_true", help="replace copies there that differ from ours"
    )
