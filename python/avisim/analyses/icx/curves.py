"""An ICx cell's responses to each stimulus over its conditions, as tables."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from avisim import _core
from avisim.analyses.icx.maps import Curve, cut_of, is_map, peak_of, responses_of
from avisim.data.cm_cell import CMCell
from avisim.errors import warn
from avisim.icx.channels import Channels
from avisim.icx.cues import cue_combination
from avisim.icx.fits import Verdict, fit_spiking
from avisim.icx.tuning import itd_tuning
from avisim.support.checks import Floats
from avisim.support.rows import Row, Rows

_FEWEST_ITDS_FOR_A_SHAPE = 3
_BLOCKING_MV = -50
_HELD_MV = -40
_FORMS = {
    "itd_us": "{:g} µs",
    "ild_db": "{:g} dB",
    "azimuth_deg": "azimuth {:g}°",
    "elevation_deg": "elevation {:g}°",
}


class Spiking(NamedTuple):
    """The fits, and the mean responses that they are of."""

    verdict: Verdict
    voltage_mv: Floats
    spikes: Floats


def conditions_along(axes: Mapping[str, Floats]) -> list[dict[str, float | None]]:
    """In the order of a repeat's runs."""
    grid = product(*(values.tolist() for values in axes.values()))
    return [dict(zip(axes, each, strict=True)) for each in grid] if axes else [{"itd_us": None}]


def label_of(row: Row) -> str:
    """Of the condition in it."""
    return ", ".join(form.format(row[k]) for k, form in _FORMS.items() if row.get(k) is not None)


def long_rows(curves: Sequence[Curve]) -> Rows:
    rows = []
    for curve in curves:
        columns = {"median_mv": curve["voltage_mv"].mean(axis=0)}
        if repeated := len(curve["voltage_mv"]) > 1:
            columns["median_sd_mv"] = curve["voltage_mv"].std(axis=0, ddof=1)
        if (spikes := curve["spikes"]) is not None:
            columns["spikes"] = spikes.mean(axis=0)
            columns |= {"spikes_sd": spikes.std(axis=0, ddof=1)} if repeated else {}
        rows += [
            {"sound": curve["name"], **condition, **{k: v.flat[place] for k, v in columns.items()}}
            for place, condition in enumerate(conditions_along(curve["axes"]))
        ]
    return rows


def mean_rows(curves: Sequence[Curve]) -> Rows:
    """Over all conditions and repeats."""
    return [
        {
            "stimulus": curve["name"],
            "stereo": not curve["axes"],
            "median_mv": curve["voltage_mv"].mean(),
        }
        | ({} if curve["spikes"] is None else {"spikes": curve["spikes"].mean()})
        for curve in curves
    ]


def tuning_rows(curves: Sequence[Curve]) -> Rows:
    """Over ITD, at the ILD of the largest response."""
    rows = []
    for curve in curves:
        itd_us, ild_db = curve["itd_us"], curve["axes"].get("ild_db")
        if itd_us is not None and len(itd_us) >= _FEWEST_ITDS_FOR_A_SHAPE:
            for response, trials in responses_of(curve):
                found = itd_tuning(np.tile(itd_us, len(trials)), cut_of(trials, 0).ravel())
                at = {} if ild_db is None else {"ild_db": float(ild_db[peak_of(trials)[1]])}
                rows.append({"stimulus": curve["name"], "response": response, **at, **vars(found)})
    return rows


def peak_rows(curves: Sequence[Curve]) -> Rows:
    """Of what was played over more than ITD. A map over both cues says how they combine."""
    rows = []
    for curve in (each for each in curves if each["axes"].keys() - {"itd_us"}):
        axes = curve["axes"]
        for response, trials in (each for each in responses_of(curve) if each[1].any()):
            row: dict[str, object] = {"stimulus": curve["name"], "response": response}
            row |= {
                cue: float(axes[cue][at]) for cue, at in zip(axes, peak_of(trials), strict=True)
            }
            row["largest"] = trials.mean(axis=0).max()
            if "ild_db" in axes and is_map(curve):
                found = cue_combination(axes["itd_us"], axes["ild_db"], trials)
                row |= {"cues": found.verdict, **found.scores, "evidence": found.evidence}
            rows.append(row)
    return rows


def spiking_of(curves: Sequence[Curve], channels: Channels | None, threads: int) -> Spiking | None:
    """As for the paper's recordings, the means over repeats are pooled over the stimuli."""
    counted = [(c["voltage_mv"], c["spikes"]) for c in curves if c["spikes"] is not None]
    if not counted:
        return None
    voltage_mv, spikes = (
        np.concatenate([pair[k].mean(axis=0).ravel() for pair in counted]) for k in (0, 1)
    )
    if spikes[voltage_mv.argmax()] < spikes.max() / 2 and voltage_mv.max() > _BLOCKING_MV:
        warn(
            "The strongest input holds the soma depolarised, and blocks its spikes. Weaker synapses"
            + ", or --density g_na.soma=2 g_kht.soma=2," * bool(channels)
            + " keep it firing."
        )
    if not spikes.any():
        cure = _cure_for_silence(channels, voltage_mv)
        warn(f"The cell never spiked, so no spiking nonlinearity is fitted. {cure}")
    elif len(spikes) < _core.FEWEST_CURVE_POINTS:
        warn(f"There are no spiking fits, which need {_core.FEWEST_CURVE_POINTS} responses.")
    else:
        return Spiking(fit_spiking(voltage_mv, spikes, threads=threads), voltage_mv, spikes)
    return None


def _cure_for_silence(channels: Channels | None, voltage_mv: Floats) -> str:
    if not channels:
        return "If it has the channels to, a larger weight makes it fire."
    assert isinstance(channels.cell, CMCell)
    if "soma" not in channels.regions or not channels.cell.g_na:
        return "Its soma has no sodium channels."
    if voltage_mv.min() > _HELD_MV:
        return f"It stays above {_HELD_MV} mV; weaker synapses or less sodium let it recover."
    return "Stronger synapses, or --density g_na.soma=2, make it fire more readily."
