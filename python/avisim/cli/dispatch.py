"""Calls the function that parsed arguments stand for. No Namespace goes further than this."""

from argparse import ArgumentParser, Namespace

from avisim.analyses import analysis_named
from avisim.cli.flags import options_in, settings_in
from avisim.cli.sweep import runs_of
from avisim.commands.settings import (
    AfferentsSettings,
    InspectSettings,
    SpectrogramSettings,
    SweepSettings,
    WaveformSettings,
)
from avisim.errors import gathered_notes, warn
from avisim.io.output import REPORT
from avisim.studies.settings import STUDIES

WITHOUT_A_RESULT = (
    "afferents",
    "figures",
    "hoc",
    "info",
    "mechanisms",
    "report",
    "spectrogram",
    "waveform",
)


def dispatch(parser: ArgumentParser, args: Namespace) -> str:
    """The text to print. Each command is imported only when it runs."""
    with gathered_notes():
        # These are shown first, while a long run can still be stopped.
        for note in args.notes:
            warn(note)
        if args.command in WITHOUT_A_RESULT:
            return _without_a_result(args)
        text = _with_a_result(parser, args)
    if not args.output:
        return text
    place = f"Result: {args.output}" if args.no_report else f"Report: {args.output / REPORT}"
    return f"{text}\n{place}"


def _with_a_result(parser: ArgumentParser, args: Namespace) -> str:
    if analysis := analysis_named(args.command):
        settings = settings_in(args, analysis.settings_class())
        return str(analysis.function()(settings, options_in(args)))
    if args.command == "inspect":
        from avisim.commands.inspect import inspect

        return "\n".join(inspect(settings_in(args, InspectSettings), options_in(args)))
    if args.command == "study":
        from avisim.commands.study import run_study

        study = settings_in(args, STUDIES[args.study][1])
        return "\n".join(run_study(args.study, study, options_in(args)).lines)
    from avisim.commands.sweep import run_sweep

    runs = runs_of(parser, args)
    return "\n".join(run_sweep(settings_in(args, SweepSettings), runs, options_in(args)).lines)


def _without_a_result(args: Namespace) -> str:
    if args.command == "afferents":
        from avisim.commands.afferents import write_afferents

        return write_afferents(settings_in(args, AfferentsSettings), args.output, args.overwrite)
    if args.command == "figures":
        from avisim.analyses.result import write_figures

        n = write_figures(args.result, args.output, format=args.format, overwrite=args.overwrite)
        return f"{args.output}: the methods, and {n} figure{'s' * (n != 1)} with the numbers"
    if args.command == "report":
        from avisim import _core
        from avisim.analyses.reports import add_reports, of_any_release

        with of_any_release(args.result):
            add_reports(args.result, _core.available_cores(), args.overwrite)
        return f"Report: {args.result / REPORT}"
    if args.command == "hoc":
        from avisim.commands.hoc import run_hoc

        run_hoc(args.script, args.define)
        return ""
    if args.command == "mechanisms":
        from avisim.commands.mechanisms import write_mechanisms

        return write_mechanisms(args.output, args.overwrite)
    if args.command == "spectrogram":
        from avisim.commands.spectrogram import write_for_hoc

        return write_for_hoc(settings_in(args, SpectrogramSettings), args.output, args.overwrite)
    if args.command == "waveform":
        from avisim.commands.waveform import write_samples

        return write_samples(settings_in(args, WaveformSettings), args.output, args.overwrite)
    from avisim.commands.info import describe_installation

    return describe_installation()
