"""`run_icx`, which is `avisim icx`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from avisim import _core
from avisim.analyses.fields import changed_in
from avisim.analyses.icx.cell import cell_data, cell_summary, model_of, model_settings, synapse_rows
from avisim.analyses.icx.curves import mean_rows, peak_rows, spiking_of, tuning_rows
from avisim.analyses.icx.played import (
    Played,
    check_in_neuron,
    played_sound,
    played_tones,
    response_rows,
    stack_among,
)
from avisim.analyses.icx.recorded import (
    Recorded,
    marked_cell,
    recorded_traces,
    site_in,
    spike_rows,
    trace_of,
)
from avisim.analyses.icx.settings import IcxSettings
from avisim.analyses.icx.stimuli import conditions_in, values_in
from avisim.analyses.icx.summary import describe
from avisim.analyses.result import AnalysisResult
from avisim.analyses.running import Run, running
from avisim.analyses.settings import RunOptions
from avisim.errors import InputError, about, warn
from avisim.icx import tables as icx_tables
from avisim.icx.files.recordings import read_icx_recording
from avisim.icx.fits import StackFit, Verdict, chance_of_bend, fit_spiking, fit_stack
from avisim.icx.hearing import SoundResponse, hear
from avisim.icx.model import Model
from avisim.icx.protocol import ToneStack, play
from avisim.io.column_meanings import mappings_of_flags
from avisim.io.names import printable
from avisim.support.checks import as_whole
from avisim.support.rows import Rows

_WEAKEST_MV = 0.1
_MOST_TRACES = 4


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class IcxResult(AnalysisResult):
    """What `run_icx` found. Its tables are `responses`, `fits` and, for a model, `synapses`.

    With channels or sounds, `tuning` has the half-width and side-peak suppression of each curve.
    With ILDs or directions, `peaks` has the largest response, and whether the cues add or multiply.

    Attributes
    ----------
    stack : ToneStack or None
        The simulated responses to the tones and their stack. A recording has none, and sounds
        have one only if they include that stack.
    fit : StackFit or None
        The fits of the response to the stack (Vstack) against the sum of those to its tones (Vadd),
        if there are enough points.
    spiking : Verdict or None
        The fits of spike count against voltage, if there are spike counts.
    sounds : dict of str to SoundResponse
        The responses to each sound that was played, by its name.
    """

    stack: ToneStack | None = None
    fit: StackFit | None = None
    spiking: Verdict | None = None
    sounds: dict[str, SoundResponse] = field(default_factory=dict)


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
    preset, model = model_of(settings, as_whole("repeats", settings.repeats, 1, 100_000))
    sites = list(map(site_in, settings.site))
    job = model.job(sites=sites)  # So that nothing is simulated in vain.
    kept = (sites or [site_in("soma")]) if "sites" in settings.record else []
    if "spikes" in settings.record and not model.can_spike:
        raise InputError("the cell is passive, and has no spikes to record; give it --channels")
    n_checks = as_whole("--check", settings.check)
    if n_checks and settings.engine == "neuron":
        warn("--check compares NEURON with itself, since that is the engine.")
    played, stack, heard = _play(model, settings, kept, run.cores)
    curves = [each.curve for each in played]
    peak_mv = max(np.abs(curve["voltage_mv"] - model.rest_mv).max() for curve in curves)
    if peak_mv < _WEAKEST_MV:
        warn(
            f"The soma moves by at most {peak_mv:.2g} mV; stronger inputs or a lower g_pas move it "
            "more."
        )
    fit = _fit_of(stack, run.cores) if stack else None
    spiking = spiking_of(curves, model.channels, run.cores)
    summary: dict[str, object] = {
        "engine": settings.engine,
        **cell_summary(model),
        "n_segments": job.cell.n_segments,
        "dt_ms": played[0].job.dt_ms,
        **(_fit_summary(fit) if fit else {}),
        "check": check_in_neuron(played, n_checks, run.cores) if n_checks else None,
    }
    tables = {
        "responses": response_rows(played, bool(heard)),
        "fits": icx_tables.stack_fit_rows(fit) if fit else [],
        "synapses": synapse_rows(model),
    }
    data = cell_data(model)
    if stack:
        data |= {"stack": icx_tables.stack_figure_data(stack, fit), "trials_mv": stack.trials}
    if heard or model.can_spike:
        data["curves"] = curves
        summary["tuning"] = tables["tuning"] = tuning_rows(curves)
        summary["mean_responses"] = mean_rows(curves)
    if peaks := peak_rows(curves):
        summary["peaks"] = tables["peaks"] = peaks
    if heard or model.can_spike or sites:
        data["sites"] = marked_cell(model, sites)
        data["traces"] = [
            trace_of(model, each, sites, settings.engine) for each in played[:_MOST_TRACES]
        ]
    if kept:
        data["recorded"] = recorded_traces(played, kept)
    if "spikes" in settings.record:
        tables["spikes"] = spike_rows(played)
    if spiking:
        summary["spiking_class"] = spiking.verdict.kind
        tables["fits"] = [*tables["fits"], *icx_tables.fit_rows(spiking.verdict, "spiking")]
        data["spiking"] = icx_tables.curves_of(*spiking)
    run.arguments["preset"] = preset
    record = run.finish(
        settings=model_settings(settings, preset, model)
        | {name: getattr(settings, name) for name in ["itd_us", "repeats", "engine", "check"]},
        summary=summary,
        tables=tables,
        data=data,
        lines=describe(summary),
    )
    verdict = spiking.verdict if spiking else None
    return IcxResult(stack=stack, fit=fit, spiking=verdict, sounds=heard, _record=record)


def _play(
    model: Model, settings: IcxSettings, sites: Sequence[Recorded], cores: int
) -> tuple[list[Played], ToneStack | None, dict[str, SoundResponse]]:
    how = settings.repeats, settings.engine, cores, True, sites
    if not (conditions := conditions_in(settings, model.settings)):
        stack = play(model, values_in(settings, "itd_us"), *how)
        return played_tones(model, stack), stack, {}
    heard = {over.sound.name: hear(model, over, *how) for over in conditions}
    played = [played_sound(model, over, heard[over.sound.name]) for over in conditions]
    return played, stack_among(model, played), heard


def _fit_of(stack: ToneStack, threads: int) -> StackFit | None:
    if len(stack.itd_us) >= _core.FEWEST_CURVE_POINTS:
        return stack.fit(threads=threads)
    warn(f"The fits need {_core.FEWEST_CURVE_POINTS} or more ITDs, so there are none.")
    return None


def _fit_summary(fit: StackFit) -> dict[str, object]:
    return {**icx_tables.fit_numbers(fit), "bend_p": chance_of_bend(fit)}


def _of_recording(path: Path, settings: IcxSettings, run: Run) -> IcxResult:
    if any(
        getattr(settings, n) for n in ["preset", "cell", "inputs", "morphology", "toric", "set"]
    ):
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
            summary |= _fit_summary(fit)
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
    )
    return IcxResult(fit=fit, spiking=spiking, _record=record)
