"""`avisim icx`."""

from argparse import Namespace
from typing import Any

import numpy as np

from avisim import _core
from avisim.checks import Floats, as_finite, as_whole
from avisim.commands.arguments import stored_arguments
from avisim.commands.icx_model import model_of, model_settings
from avisim.commands.publish import closing_text, publish
from avisim.engines.passive import median_voltages
from avisim.errors import InputError, about, gathered_notes, warn
from avisim.icx import plain
from avisim.icx.fits import fit_spiking, fit_stack
from avisim.icx.model import Model
from avisim.icx.protocol import ToneStack, play, runs_of
from avisim.io.icx_recordings import read_icx_recording
from avisim.io.meanings import mappings_of_flags
from avisim.io.names import printable
from avisim.io.output import new_folder
from avisim.io.result import Result
from avisim.report.icx import describe, write_report

_MOST_ITDS = 10_000
_WEAKEST_MV = 0.1
# The flags of a simulation, with the values that show that they were not given.
_SIMULATION_FLAGS: dict[str, object] = {
    **dict.fromkeys(
        ["scale", "diam", "spines_per_um", "synapse", "on", "arrangement", "spacing_um"]
    ),
    **{"tones_khz": [], "check": 0, "seed": 0, "repeats": 5, "itd_us": [-200, 200, 4]},
    **{"engine": "fast", "toric_scale": 0.005},
}


def run(args: Namespace) -> str:
    with gathered_notes() as notes, new_folder(args.output, args.overwrite) as folder:
        found = (_of_recording if args.responses else _of_model)(args, notes)
        publish(args, folder, found, write_report)
    return closing_text(args, describe(found.summary))


def _of_model(args: Namespace, notes: list[str]) -> Result:
    if args.column or args.keep:
        raise InputError("--column and --keep describe a recording; give it with --responses")
    model = model_of(args)
    itd_us = _itds_of(args.itd_us)
    n_checks = as_whole("--check", args.check)
    found = play(model, itd_us, args.repeats, args.engine, args.threads, progress=True)
    if (peak_mv := np.abs(found.trials - model.settings.e_pas).max()) < _WEAKEST_MV:
        warn(f"The soma moves by at most {peak_mv:.2g} mV; a lower g_pas lets more input reach it.")
    fit = None
    if len(itd_us) >= _core.FEWEST_CURVE_POINTS:
        fit = found.fit(threads=args.threads)
    else:
        warn(f"The fits need {_core.FEWEST_CURVE_POINTS} or more ITDs, so there are none.")
    summary = {
        "engine": args.engine,
        "cell": found.morphology.name,
        "placement": found.placement,
        "n_segments": found.n_segments,
        "dt_ms": found.dt_ms,
        **(plain.fit_numbers(fit) if fit else {}),
        "check": _check(model, found, n_checks, args.threads) if n_checks else None,
        "notes": notes,
    }
    tables = {
        "responses": plain.response_rows(itd_us, found.trials.mean(axis=0), found.spread),
        "fits": plain.stack_fit_rows(fit) if fit else [],
        "synapses": plain.synapse_rows(found),
    }
    settings = model_settings(args, model)
    settings |= {name: getattr(args, name) for name in ["itd_us", "repeats", "engine", "check"]}
    data = {"stack": plain.stack_figure_data(found, fit), "trials_mv": found.trials}
    return Result("icx", settings, summary, tables, data)


def _itds_of(words: list[float]) -> Floats:
    first, last, step = as_finite("--itd-us", words, 1)
    if not (step > 0 and first <= last < first + _MOST_ITDS * step):
        raise InputError(
            f"--itd-us is {first:g} {last:g} {step:g}; give the first, the last and a step above "
            f"0, for up to {_MOST_ITDS} ITDs"
        )
    return first + step * np.arange(int((last - first) / step + 1e-9) + 1)


def _check(model: Model, found: ToneStack, n_checks: int, threads: int | None) -> dict[str, Any]:
    rates_hz, keys = runs_of(model, found.itd_us, len(found.trials))
    runs = np.unique(np.linspace(0, len(keys) - 1, min(n_checks, len(keys))).round().astype(int))
    repeated = median_voltages(
        model.job(), rates_hz[runs], [keys[i] for i in runs], "neuron", threads, True
    )
    return {
        "runs": len(runs),
        "largest_difference_mv": np.abs(repeated - found.trials.flat[runs]).max(),
    }


def _of_recording(args: Namespace, notes: list[str]) -> Result:
    if args.preset or args.morphology or args.toric or args.set:
        raise InputError("--responses fits a recording; leave out the flags that describe a model")
    for flag, default in _SIMULATION_FLAGS.items():
        if getattr(args, flag) != default:
            warn(f"--{flag.replace('_', '-')} is not used, since --responses simulates nothing.")
    columns, keep = mappings_of_flags(args.column, args.keep)
    recording = read_icx_recording(args.responses, columns=columns, keep=keep)
    source = printable(str(args.responses))
    summary: dict[str, Any] = {"cell": source}
    tables: dict[str, list[dict[str, Any]]] = {"fits": []}
    data: dict[str, Any] = {}
    with about(args.responses):
        if recording.tones is not None and recording.stack is not None:
            assert recording.itd_us is not None
            fit = fit_stack(
                recording.tones, recording.stack, recording.itd_us, threads=args.threads
            )
            means = np.vstack([recording.tones, recording.stack])
            summary |= plain.fit_numbers(fit)
            tables["responses"] = plain.response_rows(recording.itd_us, means, None)
            tables["fits"] += plain.stack_fit_rows(fit)
            data["stack"] = {
                "names": [f"tone {number}" for number in range(1, len(means))],
                "itd_us": recording.itd_us,
                "responses": means,
                "fit": plain.stack_curves(fit),
            }
        if recording.voltage_mv is not None and recording.spikes is not None:
            spiking = fit_spiking(recording.voltage_mv, recording.spikes, threads=args.threads)
            summary["spiking_class"] = spiking.kind
            tables["fits"] += plain.fit_rows(spiking, "spiking")
            known = ~np.isnan(recording.voltage_mv + recording.spikes)
            data["spiking"] = plain.curves_of(
                spiking, recording.voltage_mv[known], recording.spikes[known]
            )
    return Result(
        "icx",
        {"responses": source, "seed": 0, **stored_arguments(args)},
        summary | {"notes": notes},
        tables,
        data,
    )
