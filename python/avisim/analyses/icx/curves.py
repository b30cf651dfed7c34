"""An ICx cell's curves over ITD, for each stimulus, as tables and figure data."""

from collections.abc import Sequence
from typing import NamedTuple, TypedDict

import numpy as np

from avisim import _core
from avisim.cells import CMCell
from avisim.checks import Floats
from avisim.errors import warn
from avisim.icx.channels import Channels
from avisim.icx.fits import Verdict, fit_spiking
from avisim.icx.tuning import itd_tuning
from avisim.rows import Rows

_FEWEST_ITDS_FOR_A_SHAPE = 3
_BLOCKING_MV = -50
_HELD_MV = -40


class Curve(TypedDict):
    """The responses are (repeats, ITDs). A stereo sound has one column, and no ITDs."""

    name: str
    itd_us: Floats | None
    voltage_mv: Floats
    spikes: Floats | None


class Spiking(NamedTuple):
    """The fits, and the mean responses that they are of."""

    verdict: Verdict
    voltage_mv: Floats
    spikes: Floats


def long_rows(curves: Sequence[Curve]) -> Rows:
    rows = []
    for curve in curves:
        columns = {"median_mv": curve["voltage_mv"].mean(axis=0)}
        if repeated := len(curve["voltage_mv"]) > 1:
            columns["median_sd_mv"] = curve["voltage_mv"].std(axis=0, ddof=1)
        if (spikes := curve["spikes"]) is not None:
            columns["spikes"] = spikes.mean(axis=0)
            columns |= {"spikes_sd": spikes.std(axis=0, ddof=1)} if repeated else {}
        itds = [None] if curve["itd_us"] is None else curve["itd_us"].tolist()
        rows += [
            {"sound": curve["name"], "itd_us": itd, **{k: v[place] for k, v in columns.items()}}
            for place, itd in enumerate(itds)
        ]
    return rows


def mean_rows(curves: Sequence[Curve]) -> Rows:
    """Over all ITDs and repeats."""
    return [
        {
            "stimulus": curve["name"],
            "stereo": curve["itd_us"] is None,
            "median_mv": curve["voltage_mv"].mean(),
        }
        | ({} if curve["spikes"] is None else {"spikes": curve["spikes"].mean()})
        for curve in curves
    ]


def tuning_rows(curves: Sequence[Curve]) -> Rows:
    rows = []
    for curve in curves:
        for response, trials in [("voltage", curve["voltage_mv"]), ("spikes", curve["spikes"])]:
            itd_us = curve["itd_us"]
            if (
                trials is not None
                and itd_us is not None
                and len(itd_us) >= _FEWEST_ITDS_FOR_A_SHAPE
            ):
                found = itd_tuning(np.tile(itd_us, len(trials)), trials.ravel())
                rows.append({"stimulus": curve["name"], "response": response, **vars(found)})
    return rows


def spiking_of(curves: Sequence[Curve], channels: Channels | None, threads: int) -> Spiking | None:
    """As for the paper's recordings, the means over repeats are pooled over the stimuli."""
    counted = [(c["voltage_mv"], c["spikes"]) for c in curves if c["spikes"] is not None]
    if not channels:
        return None
    voltage_mv, spikes = (
        np.concatenate([pair[k].mean(axis=0) for pair in counted]) for k in (0, 1)
    )
    if spikes[voltage_mv.argmax()] < spikes.max() / 2 and voltage_mv.max() > _BLOCKING_MV:
        warn(
            "The strongest input holds the soma depolarised, and blocks its spikes. Weaker "
            "synapses, or --density g_na.soma=2 g_kht.soma=2, keep it firing."
        )
    if not spikes.any():
        assert isinstance(channels.cell, CMCell)
        cure = "Stronger synapses, or --density g_na.soma=2, make it fire more readily."
        if "soma" not in channels.regions or not channels.cell.g_na:
            cure = "Its soma has no sodium channels."
        elif voltage_mv.min() > _HELD_MV:
            cure = f"It stays above {_HELD_MV} mV; weaker synapses or less sodium let it recover."
        warn(f"The cell never spiked, so no spiking nonlinearity is fitted. {cure}")
    elif len(spikes) < _core.FEWEST_CURVE_POINTS:
        warn(f"There are no spiking fits, which need {_core.FEWEST_CURVE_POINTS} responses.")
    else:
        return Spiking(fit_spiking(voltage_mv, spikes, threads=threads), voltage_mv, spikes)
    return None
