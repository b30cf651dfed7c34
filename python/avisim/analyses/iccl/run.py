"""Fits each recorded ICcl neuron of some files."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median

import numpy as np

from avisim.analyses.grouping import Grouping
from avisim.analyses.iccl.settings import IcclSettings
from avisim.analyses.iccl.summary import NeuronFigure, describe
from avisim.analyses.result import AnalysisResult
from avisim.analyses.running import running
from avisim.analyses.settings import RunOptions
from avisim.errors import InputError, gathered_notes, joined_notes, listed, warn
from avisim.icx.files.iccl_neurons import row_of
from avisim.icx.files.iccl_recordings import IcclRecording, read_iccl_recordings
from avisim.icx.iccl_fit import FORMS, IcclFit, fit_iccl
from avisim.io import as_paths
from avisim.io.column_meanings import Meanings, mappings_of_flags
from avisim.io.facts import KnownCell
from avisim.support.checks import as_duration_ms
from avisim.support.progress import progress_bar


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class IcclResult(AnalysisResult):
    """What `run_iccl` found.

    Attributes
    ----------
    fits : dict
        The `icx.IcclFit` of each neuron, by its name.
    failures : dict
        Why each file or neuron that is left out could not be used.
    """

    fits: Mapping[str, IcclFit]
    failures: Mapping[str, str]


def run_iccl(settings: IcclSettings, options: RunOptions | None = None) -> IcclResult:
    """Fits the tuning of recorded ICcl neurons to ITD and ILD, as `avisim iccl` does.

    Parameters
    ----------
    settings : IcclSettings
        The recordings, and how to read them.
    options : RunOptions, optional
        Where the result goes.

    Returns
    -------
    IcclResult
        Each neuron's fit and scores. A file or a neuron that fails does not stop the others.
    """
    with running("iccl", settings, options) as run:
        window_ms = as_duration_ms("window_ms", settings.window_ms)
        paths = as_paths(settings.recordings)
        meanings = Meanings(*mappings_of_flags(settings.column, settings.keep))
        recordings, failures = read_iccl_recordings(paths, meanings)
        run.grouping = Grouping.of({x.name: KnownCell(x.file) for x in recordings}, settings)
        fits = {}
        with joined_notes(), progress_bar(len(recordings), "neurons", "neuron") as report:
            for done, recording in enumerate(recordings, 1):
                try:
                    fits[recording.name] = _fitted(recording, window_ms)
                except InputError as error:
                    failures[recording.name] = str(error)
                report(done)
        reasons = [
            f"{name}: {why}".replace(f"{name}: {name}", name) for name, why in failures.items()
        ]
        if not fits:
            raise InputError(listed(reasons))
        for reason in reasons:
            warn(f"Left out: {reason}.")
        fitted = [(each, fits[each.name]) for each in recordings if each.name in fits]
        summary = _summary_of(list(fits.values())) | {"n_failures": len(failures)}
        failed = [{"name": name, "reason": reason} for name, reason in failures.items()]
        record = run.finish(
            settings={"window_ms": window_ms},
            summary=summary,
            tables={"neurons": [row_of(each.name, each.file, fit) for each, fit in fitted]}
            | ({"failures": failed} if failed else {}),
            data={"neurons": [_figure_of(each, fit) for each, fit in fitted]},
            lines=describe(summary),
        )
    return IcclResult(fits=fits, failures=failures, _record=record)


def _fitted(recording: IcclRecording, window_ms: float) -> IcclFit:
    with gathered_notes(printed=False) as notes:
        entries = recording.itd_us, recording.ild_db, recording.count
        fit = fit_iccl(*entries, window_ms=window_ms, standard_error=recording.standard_error)
    for note in notes:
        warn(f"{recording.name}: {note}")
    return fit


def _summary_of(fits: list[IcclFit]) -> dict[str, object]:
    scored = [
        {form: score for form, score in fit.scores.items() if score is not None} for fit in fits
    ]
    scored = list(filter(None, scored))
    return {
        "n_neurons": len(fits),
        "n_scored": len(scored),
        "n_without_repeats": sum(
            not fit.noise_is_known and fit.scores["neuron"] is not None for fit in fits
        ),
        "n_product_beats_sum": sum(each["free_product"] > each["free_sum"] for each in scored),
        "median_scores": {form: median(each[form] for each in scored) for form in FORMS if scored},
    }


def _figure_of(recording: IcclRecording, fit: IcclFit) -> NeuronFigure:
    entries = np.array([recording.itd_us, recording.ild_db, recording.count])
    entries = entries[:, ~np.isnan(entries).any(axis=0)]
    (itd_us, ild_db), stimulus = np.unique(entries[:2], axis=1, return_inverse=True)
    means = np.bincount(stimulus.ravel(), entries[2]) / np.bincount(stimulus.ravel())
    return {"itd_us": itd_us, "ild_db": ild_db, "count": means, "fit": fit.predict(itd_us, ild_db)}
