"""What `avisim icx` keeps of single runs: traces at chosen sites, and spike times."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from avisim.analyses.icx.curves import conditions_along, label_of
from avisim.analyses.icx.maps import peak_of
from avisim.analyses.icx.played import Played
from avisim.analyses.key_values import section_and_x
from avisim.icx.engine import responses
from avisim.icx.model import Model
from avisim.report.site_data import CellWithSites, SiteTrace, cell_with_sites
from avisim.support.rows import Rows

Recorded = tuple[str, float, str]


def site_in(word: str) -> Recorded:
    """Of a word such as soma, dend:0.9 or dend:0.9:cai."""
    place, _, variable = word.rpartition(":") if word.count(":") > 1 else (word, "", "v")
    return *section_and_x(place), variable


def marked_cell(model: Model, sites: Sequence[Recorded]) -> CellWithSites:
    places = [model.site(section, x) for section, x, _ in sites]
    cell = cell_with_sites(model.placement.morphology, model.placement.synapses, places)
    cell["site_names"] = [f"{section}:{x:g}" for section, x, _ in sites]
    return cell


def trace_of(model: Model, played: Played, sites: Sequence[Recorded], engine: str) -> SiteTrace:
    """The first run at the ITD that the paper's inputs prefer, or else at the largest response."""
    curve, job = played.curve, played.job
    trials = curve["voltage_mv"]
    run = int(np.ravel_multi_index(peak_of(trials), trials.shape[1:]))
    if list(curve["axes"]) == ["itd_us"] and all(isinstance(s, int) for s in model.sources):
        run = int(np.abs(curve["axes"]["itd_us"] - job.settings.best_itd_us).argmin())
    traced = dataclasses.replace(model.job(job.settings.duration_ms, sites), traced=True)
    (found,) = responses(traced, played.runs.part([run]), engine, threads=1)
    place = label_of(conditions_along(curve["axes"])[run])
    return {
        "label": curve["name"] + f" at {place}" * bool(place),
        "sample_ms": job.dt_ms,
        "voltages_mv": np.array(found.traces),
        "variables": ["v", *(variable for *_, variable in sites)],
    }


def recorded_traces(played: Sequence[Played], sites: Sequence[Recorded]) -> list[dict[str, object]]:
    return [
        {
            "stimulus": each.curve["name"],
            "axes": each.curve["axes"],
            "sites": [f"{section}:{x:g}:{variable}" for section, x, variable in sites],
            "sample_ms": each.job.dt_ms,
            "traces": each.traces,
        }
        for each in played
    ]


def spike_rows(played: Sequence[Played]) -> Rows:
    rows = []
    for each in played:
        conditions = conditions_along(each.curve["axes"])
        assert each.spike_times_ms is not None
        for run, train in enumerate(each.spike_times_ms.flat):
            repeat, place = divmod(run, len(conditions))
            labels = {"stimulus": each.curve["name"], **conditions[place], "repeat": repeat}
            rows += [labels | {"time_ms": time_ms} for time_ms in train.tolist()]
    return rows
