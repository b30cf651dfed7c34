"""The findings of Bjoring & Meliza (2019) that come from varying one thing at a time."""

import math

import numpy as np

from avisim.studies.coding import paper
from avisim.studies.evidence import defined_together, mean_of, paired
from avisim.studies.pairs.findings import (
    METRIC_NAMES,
    NOT_IN_PAPER,
    SWAPPED,
    at_every_level,
    between_cells,
)
from avisim.studies.pairs.relations import rf_means
from avisim.studies.verdicts import Finding, Judgement, all_of, directed, finding, within
from avisim.support.checks import Floats
from avisim.support.rows import Rows, column, levels, where

# The sign of phasic less tonic, in the paper.
_ADVANTAGES = {"noise_entropy": -1, "mi": +1, "selectivity": +1}
_MARGINS = "the margins are the least effects that the paper's tests would call real"
_BADNESS = {"holds": 0, "untested": 1, "fails": 2}


def sweep_findings(sweeps: Rows) -> list[Finding]:
    return [
        *_of_tempo(sweeps),
        *_of_levels(where(sweeps, sweep="snr"), "SNR", "SNR {:g}", "shown in figure 6A-D"),
        _of_snr(where(sweeps, sweep="snr")),
        *_of_colours(where(sweeps, sweep="noise")),
        _of_g_klt(where(sweeps, sweep="g_klt")),
        *_of_levels(where(sweeps, sweep="current_sd_pa"), "gain", "{:g} pA", NOT_IN_PAPER),
    ]


def slope_of(predictor: Floats, response: Floats) -> float:
    """That of the least-squares line through the defined points, or NaN if they are too few."""
    x, y = defined_together(predictor, response)
    if len(x) < 3 or np.ptp(x) == 0:
        return math.nan
    return float(np.polyfit(x, y, 1)[0])


def _of_tempo(sweeps: Rows) -> list[Finding]:
    def slopes(sweep: str, cell: str) -> list[float]:
        rows = where(sweeps, sweep=sweep, cell=cell)
        return [
            slope_of(column(rows, "value", rf=rf), column(rows, "selectivity", rf=rf))
            for rf in levels(rows, "rf")
        ]

    def steeper(sweep: str) -> Judgement:
        names = ["slope per Hz: tonic", "phasic"]
        return directed(paired(slopes(sweep, "tonic"), slopes(sweep, "phasic"), names), +1)

    tonic = mean_of(slopes("omega_t_hz", "tonic")).told("slope per Hz:")
    return [
        finding(
            "With all else fixed, selectivity rises with Ωt faster in phasic cells",
            "F = 93 (figure 9B)",
            steeper("omega_t_hz"),
            SWAPPED,
        ),
        finding(
            "With all else fixed, Ωt leaves a tonic cell's selectivity as it is",
            f"shown in figure 9B; the margin of ±{paper.TONIC_SLOPE} per Hz is the tonic cells' "
            "rise across RFs in figure 3D",
            within(tonic, -paper.TONIC_SLOPE, paper.TONIC_SLOPE),
            SWAPPED,
        ),
        finding(
            "It rises faster in phasic cells when the RF also narrows with Ωt",
            NOT_IN_PAPER,
            steeper("omega_t_hz_scaled"),
            SWAPPED,
        ),
    ]


def _of_levels(rows: Rows, swept: str, label: str, published: str) -> list[Finding]:
    return [
        finding(
            f"The effect on {METRIC_NAMES[metric]} holds at every {swept}",
            published,
            at_every_level(
                {
                    label.format(value): between_cells(rows, metric, value=value)
                    for value in levels(rows, "value")
                },
                sign,
            ),
            SWAPPED,
        )
        for metric, sign in _ADVANTAGES.items()
    ]


def _of_snr(rows: Rows) -> Finding:
    lowest, *_, highest = levels(rows, "value")

    def rise(metric: str) -> Judgement:
        noisy, clean = (rf_means(where(rows, value=snr), metric) for snr in (lowest, highest))
        return directed(paired(noisy, clean, [f"SNR {lowest:g}", f"SNR {highest:g}"]), +1)

    return finding(
        "MI and selectivity rise with the SNR",
        "shown in figure 6C-D",
        all_of([(METRIC_NAMES[metric], rise(metric)) for metric in ["mi", "selectivity"]]),
        "cells that do better in more noise",
    )


def _of_colours(rows: Rows) -> list[Finding]:
    pink, white, margins = [], [], []
    for metric, sign in _ADVANTAGES.items():
        name, margin = METRIC_NAMES[metric], paper.least_effect(metric)
        found = between_cells(rows, metric, value="pink")
        pink.append((name, directed(found, sign, paper.EFFECTS[metric])))
        white.append((name, within(between_cells(rows, metric, value="white"), -margin, margin)))
        margins.append(f"±{margin:.2g}")
    return [
        finding(
            "Pink noise keeps the effects",
            "comparable to those in red noise (figure 6E-H)",
            all_of(pink),
            SWAPPED,
        ),
        finding(
            "White noise erases them",
            f"not significant (figure 6E-H); {_MARGINS}: {', '.join(margins)}",
            all_of(white),
            "effects that are as large in white noise as in red",
        ),
    ]


def _of_g_klt(rows: Rows) -> Finding:
    conductances = np.array([g for g in levels(rows, "value") if g <= paper.HIGHEST_G_KLT])
    parts, margins = [], []
    for metric, sign in {"total_entropy": -1, **_ADVANTAGES}.items():
        name, margin = METRIC_NAMES[metric], paper.least_effect(metric)
        curves = np.array(defined_together(*(column(rows, metric, value=g) for g in conductances)))
        # Each RF gets a line of its own, and the columns of `curves` are the RFs.
        design = np.vander(conductances, 2)
        lines = np.linalg.pinv(design) @ curves
        change = mean_of(lines[0] * np.ptp(conductances))
        departures = list(map(mean_of, curves - design @ lines))
        judged = [within(each, -margin, margin) for each in departures]
        worst = max(
            range(len(judged)),
            key=lambda i: (_BADNESS[judged[i].verdict], abs(departures[i].effect)),
        )
        parts += [
            (f"change of {name}", directed(change, sign)),
            (f"off the line at {conductances[worst]:g} nS", judged[worst]),
        ]
        margins.append(f"±{margin:.2g}")
    return finding(
        "Entropies fall, and MI and selectivity rise, nearly linearly with gKLT up to 50 nS",
        f"shown in figure 6I-L; {_MARGINS}: {', '.join(margins)}",
        all_of(parts),
        "metrics that switch at one conductance",
    )
