"""The findings of Bjoring & Meliza (2018), tested on our results.

The paper names two phasic cells, and we cannot know which one it ran. So each finding is tested
with both, and holds or fails only if it does so with both.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypedDict

import numpy as np

from avisim.data.recipe import PAIRED_CELLS
from avisim.studies.evidence import Evidence, correlated, jackknifed, paired, r_of, share
from avisim.studies.pairs.findings import (
    SWAPPED,
    at_every_level,
    between_cells,
    by_cell,
    in_corner,
    level_and_slope_findings,
)
from avisim.studies.pairs.klt_findings import WITHOUT_KLT, advantage, klt_findings
from avisim.studies.pairs.relations import NO_RECORDINGS, POISSON, beyond_rate, correlation
from avisim.studies.verdicts import Finding, Judgement, all_of, directed, finding, untested
from avisim.support.rows import Rows, column, levels

# The sign of phasic less tonic, for each advantage that the paper credits to KLT.
CREDITED_TO_KLT = {
    "accuracy": +1,
    "noise_entropy": -1,
    "mi": +1,
    "selectivity": +1,
    "coherence_edge_hz": +1,
}
# The paper's tonic and phasic means.
_MEANS = {
    "mi": (1.414, 1.636),
    "total_entropy": (2.932, 2.720),
    "noise_entropy": (1.517, 1.083),
    "selectivity": (0.170, 0.258),
}
_EFFECTS = {metric: phasic - tonic for metric, (tonic, phasic) in _MEANS.items()}
_beyond_rate = partial(beyond_rate, real_selectivity=_EFFECTS["selectivity"])


class Tables(TypedDict):
    """The results with one of the two phasic cells."""

    models: Rows
    controls: Rows
    decoding: Rows
    coherence: Rows


def model_findings(tables: Tables) -> list[Finding]:
    models, cells = tables["models"], [*tables["models"], *tables["controls"]]
    claims = [
        ("higher MI", "4A", "mi", +1),
        ("lower total entropy", "4B", "total_entropy", -1),
        ("lower noise entropy", "4C", "noise_entropy", -1),
        ("higher selectivity", "5", "selectivity", +1),
    ]
    return [
        *_of_timing(models, tables["decoding"]),
        *(
            finding(
                f"Phasic cells have {claim}",
                "tonic {}, phasic {}".format(*_MEANS[metric])
                + f"; difference {_EFFECTS[metric]:.3g} (figure {figure})",
                advantage(cells, metric, sign, _EFFECTS[metric]),
                WITHOUT_KLT,
            )
            for claim, figure, metric, sign in claims
        ),
        *klt_findings(cells, CREDITED_TO_KLT, _EFFECTS, "credited to KLT"),
        finding(
            "MI rises with decoding accuracy",
            "a positive correlation",
            _beyond_rate(models, partial(correlation, first="mi", second="accuracy"), +1),
            POISSON,
        ),
        *_of_responsiveness("models", models, "ACE"),
        *_of_kinds(models),
        *_of_direction(models),
        *level_and_slope_findings(models, "9"),
        finding(
            "Phasic cells follow the current to higher frequencies",
            "tonic 10 Hz, phasic 30 Hz (cited)",
            advantage(cells, "coherence_edge_hz", +1, None),
            WITHOUT_KLT,
        ),
    ]


def recorded_findings(recorded: Rows) -> list[Finding]:
    return _of_responsiveness("recorded cells", recorded, "BDF")


def with_either_cell(by_g_klt: Mapping[float, Sequence[Finding]]) -> list[Finding]:
    """Joins each finding's results with the phasic cells of these conductances, in nS."""
    joined = []
    for versions in zip(*by_g_klt.values(), strict=True):
        first, labelled = versions[0], list(zip(by_g_klt, versions, strict=True))
        agreed = all(each["verdict"] == first["verdict"] for each in versions)
        judgement = Judgement(
            first["verdict"] if agreed else "untested",
            " ".join(f"With {g:g} nS ({each['verdict']}), {each['ours']}." for g, each in labelled),
            "; ".join(filter(None, (each["statistic"] for each in versions))),
        )
        joined.append(finding(first["name"], first["paper"], judgement, first["control"]))
    return joined


def _of_timing(models: Rows, decoding: Rows) -> list[Finding]:
    by_tau = {
        f"{tau:g} ms": between_cells(decoding, "accuracy", tau_ms=tau)
        for tau in levels(decoding, "tau_ms")
    }
    tonic_range, phasic_range = (
        [np.ptp(column(decoding, "accuracy", rf=rf, cell=cell)) for rf in levels(decoding, "rf")]
        for cell in PAIRED_CELLS
    )

    def above_chance(cell: str) -> Judgement:
        chance, accuracy = (column(models, name, cell=cell) for name in ["chance", "accuracy"])
        return directed(paired(chance, accuracy, ["chance", "accuracy"]), +1, accuracy.std())

    return [
        finding(
            "Phasic cells decode better at every time constant",
            "from 5 to 45 ms (figure 3)",
            at_every_level(by_tau, +1),
            SWAPPED,
        ),
        finding(
            "Both kinds decode above chance",
            "well above (figure 3), which we take as more than the SD of accuracy over RFs",
            all_of([(cell, above_chance(cell)) for cell in PAIRED_CELLS]),
            POISSON,
        ),
        finding(
            "Phasic accuracy depends less on the time constant",
            "shown in figure 3",
            directed(paired(tonic_range, phasic_range, ["range of accuracy: tonic", "phasic"]), -1),
            SWAPPED,
        ),
    ]


def _of_responsiveness(group: str, rows: Rows, panels: str) -> list[Finding]:
    claims = [
        ("MI falls with selectivity", "mi", "selectivity", -1),
        ("MI rises with the firing rate", "mi", "rate_hz", +1),
        ("selectivity falls with the firing rate", "selectivity", "rate_hz", -1),
    ]
    return [
        finding(
            f"In {group}, {claim}",
            f"shown in figure 6{panel}",
            _beyond_rate(rows, partial(correlation, first=first, second=second, ranks=True), sign)
            if rows
            else untested(NO_RECORDINGS),
            POISSON,
        )
        for (claim, first, second, sign), panel in zip(claims, panels, strict=True)
    ]


def _of_kinds(models: Rows) -> list[Finding]:
    tonic, phasic = in_corner(models, ["selectivity", "mi"], -1)

    def clearer_in_phasic(rows: Rows) -> Evidence:
        x, y = by_cell(rows, "mi"), by_cell(rows, "selectivity")
        return jackknifed(
            lambda kept: r_of(x[1, kept], y[1, kept], True) - r_of(x[:, kept], y[:, kept], True),
            x.shape[1],
        ).told("rank r of phasic cells less that of all,")

    return [
        finding(
            "Cells that are low in both MI and selectivity are mostly tonic",
            "shown in figure 6A",
            directed(share(tonic, tonic + phasic, 0.5).told("below both medians,"), +1),
            SWAPPED,
        ),
        finding(
            "MI falls with selectivity more clearly among phasic cells",
            "shown in figure 6A",
            _beyond_rate(models, clearer_in_phasic, -1),
            POISSON,
        ),
    ]


def _of_direction(models: Rows) -> list[Finding]:
    def gain_of(rows: Rows, metric: str) -> np.ndarray:
        return column(rows, metric, cell="phasic") - column(rows, metric, cell="tonic")

    def with_rate(metric: str, rows: Rows) -> Evidence:
        rate_hz = column(rows, "rate_hz", cell="phasic")
        return correlated(rate_hz, gain_of(rows, metric), ranks=True)

    def phasic_rate_tells_more(rows: Rows) -> Evidence:
        (tonic_hz, phasic_hz), gain = by_cell(rows, "rate_hz"), gain_of(rows, "mi")
        return jackknifed(
            lambda kept: (
                r_of(phasic_hz[kept], gain[kept], True) - r_of(tonic_hz[kept], gain[kept], True)
            ),
            len(gain),
        ).told("rank r with the phasic rate less that with the tonic,")

    return [
        finding(
            "Phasic cells that fire much gain MI, and those that fire little gain selectivity",
            "shown in figure 7",
            all_of(
                [
                    (
                        f"rate and {name} gained",
                        _beyond_rate(models, partial(with_rate, metric), sign),
                    )
                    for name, metric, sign in [("MI", "mi", +1), ("selectivity", "selectivity", -1)]
                ]
            ),
            POISSON,
        ),
        finding(
            "The tonic cell's rate tells less of the MI gained than the phasic cell's",
            "the gain is independent of the tonic cell (figure 7)",
            _beyond_rate(models, phasic_rate_tells_more, +1),
            POISSON,
        ),
    ]
