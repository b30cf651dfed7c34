"""`run_icx`, which is `avisim icx`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from avisim import _core
from avisim.analyses.fields import changed_in
from avisim.analyses.icx.cell import model_of, model_settings
from avisim.analyses.icx.report import describe, write_report
from avisim.analyses.icx.settings import IcxSettings
from avisim.analyses.result import AnalysisResult
from avisim.analyses.running import Run, running
from avisim.analyses.settings import RunOptions
from avisim.checks import Floats, as_finite, as_whole
from avisim.engines.passive import median_voltages
from avisim.errors import InputError, about, warn
from avisim.icx import tables as icx_tables
from avisim.icx.fits import StackFit, Verdict, fit_spiking, fit_stack
from avisim.icx.model import Model
from avisim.icx.protocol import ToneStack, play, runs_of
from avisim.io.icx_recordings import read_icx_recording
from avisim.io.meanings import mappings_of_flags
from avisim.io.names import printable
from avisim.rows import Rows

_MOST_ITDS = 10_000
_WEAKEST_MV = 0.1


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class IcxResult(AnalysisResult):
    """What `run_icx` found. Its tables are `responses`, `fits` and, for a model, `synapses`.

    Attributes
    ----------
    stack : ToneStack or None
        The simulated responses to the tones and their stack. A recording has none.
    fit : StackFit or None
        The fits of the response to the stack (Vstack) against the sum of those to its tones (Vadd),
        if there are enough points.
    spiking : Verdict or None
        The fits of spike count against voltage, if there are spike counts.
    """

    stack: ToneStack | None = None
    fit: StackFit | None = None
    spiking: Verdict | None = None


def run_icx(settings: IcxSettings, options: RunOptions | None = None) -> IcxResult:
    """Finds how a barn owl ICx cell combines tones, as `avisim icx` does.

    Parameters
    ----------
    settings : IcxSettings
        The model cell and what is played to it, or else a recording.
    options : RunOptions, optional
        Where the result goes, and how many cores to use.

    Returns
    -------
    IcxResult
        The responses and their fits. It can save itself, and write its report.

    Examples
    --------
    >>> import avisim as av
    >>> found = run_icx(av.IcxSettings(itd_us=(-100, 100, 20), repeats=1))
    >>> found.stack.tones.shape, len(found.tables["responses"])
    ((2, 11), 11)
    """
    with running("icx", settings, options) as run:
        if settings.responses is None:
            return _of_model(settings, run)
        return _of_recording(Path(settings.responses), settings, run)


def _of_model(settings: IcxSettings, run: Run) -> IcxResult:
    if settings.column or settings.keep:
        raise InputError("--column and --keep describe a recording; give it with --responses")
    preset, model = model_of(settings)
    itd_us = _itds_of(settings.itd_us)
    n_checks = as_whole("--check", settings.check)
    found = play(model, itd_us, settings.repeats, settings.engine, run.cores, progress=True)
    if (peak_mv := np.abs(found.trials - model.settings.e_pas).max()) < _WEAKEST_MV:
        warn(f"The soma moves by at most {peak_mv:.2g} mV; a lower g_pas lets more input reach it.")
    fit = None
    if len(itd_us) >= _core.FEWEST_CURVE_POINTS:
        fit = found.fit(threads=run.cores)
    else:
        warn(f"The fits need {_core.FEWEST_CURVE_POINTS} or more ITDs, so there are none.")
    summary = {
        "engine": settings.engine,
        "cell": found.morphology.name,
        "placement": found.placement,
        "n_segments": found.n_segments,
        "dt_ms": found.dt_ms,
        **(icx_tables.fit_numbers(fit) if fit else {}),
        "check": _check_in_neuron(model, found, n_checks, run.cores) if n_checks else None,
    }
    run.arguments["preset"] = preset
    record = run.finish(
        settings=model_settings(settings, preset, model)
        | {name: getattr(settings, name) for name in ["itd_us", "repeats", "engine", "check"]},
        summary=summary,
        tables={
            "responses": icx_tables.response_rows(itd_us, found.trials.mean(axis=0), found.spread),
            "fits": icx_tables.stack_fit_rows(fit) if fit else [],
            "synapses": icx_tables.synapse_rows(found),
        },
        data={"stack": icx_tables.stack_figure_data(found, fit), "trials_mv": found.trials},
        lines=describe(summary),
        write_report=write_report,
    )
    return IcxResult(stack=found, fit=fit, _record=record)


def _itds_of(span: Sequence[float]) -> Floats:
    first, last, step = as_finite("--itd-us", span, 1)
    if not (step > 0 and first <= last < first + _MOST_ITDS * step):
        raise InputError(
            f"--itd-us is {first:g} {last:g} {step:g}; give the first, the last and a step above "
            f"0, for up to {_MOST_ITDS} ITDs"
        )
    return first + step * np.arange(int((last - first) / step + 1e-9) + 1)


def _check_in_neuron(
    model: Model, found: ToneStack, n_checks: int, threads: int
) -> dict[str, float]:
    rates_hz, keys = runs_of(model, found.itd_us, len(found.trials))
    runs = np.unique(np.linspace(0, len(keys) - 1, min(n_checks, len(keys))).round().astype(int))
    repeated = median_voltages(
        model.job(), rates_hz[runs], [keys[i] for i in runs], "neuron", threads, True
    )
    return {
        "runs": len(runs),
        "largest_difference_mv": np.abs(repeated - found.trials.flat[runs]).max(),
    }


def _of_recording(path: Path, settings: IcxSettings, run: Run) -> IcxResult:
    if settings.preset or settings.morphology or settings.toric or settings.set:
        raise InputError("--responses fits a recording; leave out the flags that describe a model")
    for name in changed_in(settings, IcxSettings):
        if name not in ("responses", "column", "keep"):
            warn(f"--{name.replace('_', '-')} is not used, since --responses simulates nothing.")
    columns, keep = mappings_of_flags(settings.column, settings.keep)
    recording = read_icx_recording(path, columns=columns, keep=keep)
    source = printable(str(path))
    summary: dict[str, object] = {"cell": source}
    tables: dict[str, Rows] = {"fits": []}
    data: dict[str, object] = {}
    fit = spiking = None
    with about(path):
        if recording.tones is not None and recording.stack is not None:
            assert recording.itd_us is not None
            fit = fit_stack(recording.tones, recording.stack, recording.itd_us, threads=run.cores)
            means = np.vstack([recording.tones, recording.stack])
            summary |= icx_tables.fit_numbers(fit)
            tables["responses"] = icx_tables.response_rows(recording.itd_us, means, None)
            tables["fits"] = icx_tables.stack_fit_rows(fit)
            data["stack"] = icx_tables.StackFigure(
                names=[f"tone {number}" for number in range(1, len(means))],
                itd_us=recording.itd_us,
                responses=means,
                fit=icx_tables.stack_curves(fit),
            )
        if recording.voltage_mv is not None and recording.spikes is not None:
            spiking = fit_spiking(recording.voltage_mv, recording.spikes, threads=run.cores)
            summary["spiking_class"] = spiking.kind
            tables["fits"] = [*tables["fits"], *icx_tables.fit_rows(spiking, "spiking")]
            known = ~np.isnan(recording.voltage_mv + recording.spikes)
            data["spiking"] = icx_tables.curves_of(
                spiking, recording.voltage_mv[known], recording.spikes[known]
            )
    record = run.finish(
        settings={"responses": source, "seed": 0},
        summary=summary,
        tables=tables,
        data=data,
        lines=describe(summary),
        write_report=write_report,
    )
    return IcxResult(fit=fit, spiking=spiking, _record=record)
