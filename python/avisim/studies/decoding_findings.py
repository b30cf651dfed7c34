"""The findings of Bjoring & Meliza (2018), tested on our results."""

import numpy as np

from avisim.recipe import PAIRED_CELLS
from avisim.rows import Rows, column, levels, where
from avisim.studies.findings import all_tested, correlated, finding, paired, tested
from avisim.studies.pair_findings import between_cells, kinds_in_corner, level_and_slope_findings


def findings_of(models: Rows, decoding: Rows, recorded: Rows) -> Rows:
    claims = [
        ("higher MI", "1.414, phasic 1.636 (figure 4A)", "mi", +1),
        ("lower total entropy", "2.932, phasic 2.720 (figure 4B)", "total_entropy", -1),
        ("lower noise entropy", "1.517, phasic 1.083 (figure 4C)", "noise_entropy", -1),
        ("higher selectivity", "0.170, phasic 0.258 (figure 5)", "selectivity", +1),
    ]
    return [
        *_of_timing(models, decoding),
        *(
            tested(
                f"Phasic cells have {claim}", f"tonic {paper}", between_cells(models, metric), sign
            )
            for claim, paper, metric, sign in claims
        ),
        tested(
            "MI rises with decoding accuracy",
            "a positive correlation",
            correlated(column(models, "mi"), column(models, "accuracy")),
            +1,
        ),
        *_of_responsiveness("models", models, "ACE"),
        *(_of_responsiveness("recorded cells", recorded, "BDF") if recorded else []),
        *_of_kinds(models),
        _of_direction(models),
        *level_and_slope_findings(models, "9"),
        tested(
            "Phasic cells follow the current to higher frequencies",
            "tonic 10 Hz, phasic 30 Hz (cited)",
            between_cells(models, "coherence_edge_hz"),
            +1,
        ),
    ]


def _of_timing(models: Rows, decoding: Rows) -> Rows:
    by_tau = [between_cells(decoding, "accuracy", tau_ms=tau) for tau in levels(decoding, "tau_ms")]
    n_better = sum(each.shows(+1) for each in by_tau)
    overall = between_cells(models, "accuracy")
    rfs = levels(decoding, "rf")
    tonic_range, phasic_range = (
        [np.ptp(column(decoding, "accuracy", rf=rf, cell=cell)) for rf in rfs]
        for cell in PAIRED_CELLS
    )

    def above_chance(rows: Rows) -> tuple[np.ndarray, np.ndarray, list[str]]:
        return column(rows, "chance"), column(rows, "accuracy"), ["chance", "accuracy"]

    return [
        finding(
            "Phasic cells decode better at every time constant",
            "from 5 to 45 ms (figure 3)",
            f"at {n_better} of {len(by_tau)}; over all, {overall.ours}",
            n_better == len(by_tau) > 0,
            overall.statistic,
        ),
        all_tested(
            "Both kinds decode above chance",
            "shown in figure 3",
            [(cell, paired(*above_chance(where(models, cell=cell))), +1) for cell in PAIRED_CELLS],
        ),
        tested(
            "Phasic accuracy depends less on the time constant",
            "shown in figure 3",
            paired(tonic_range, phasic_range, ["range of accuracy: tonic", "phasic"]),
            -1,
        ),
    ]


def _of_responsiveness(group: str, rows: Rows, panels: str) -> Rows:
    claims = [
        ("MI falls with selectivity", "mi", "selectivity", -1),
        ("MI rises with the firing rate", "mi", "rate_hz", +1),
        ("selectivity falls with the firing rate", "selectivity", "rate_hz", -1),
    ]
    return [
        tested(
            f"In {group}, {claim}",
            f"shown in figure 6{panel}",
            correlated(column(rows, first), column(rows, second), ranks=True),
            sign,
        )
        for (claim, first, second, sign), panel in zip(claims, panels, strict=True)
    ]


def _of_kinds(models: Rows) -> Rows:
    counts = kinds_in_corner(models, ["selectivity", "mi"], -1)
    together, phasic = (
        correlated(column(rows, "mi"), column(rows, "selectivity"), ranks=True)
        for rows in (models, where(models, cell="phasic"))
    )
    return [
        finding(
            "Cells that are low in both MI and selectivity are mostly tonic",
            "shown in figure 6A",
            "{tonic} tonic and {phasic} phasic".format(**counts),
            counts["tonic"] > counts["phasic"],
            "below the median in both",
        ),
        finding(
            "MI falls with selectivity more clearly among phasic cells",
            "shown in figure 6A",
            f"phasic: {phasic.ours}; all: {together.ours}",
            phasic.shows(-1) and phasic.effect < together.effect,
            phasic.statistic,
        ),
    ]


def _of_direction(models: Rows) -> dict[str, object]:
    rate_hz = column(models, "rate_hz", cell="phasic")
    gains = {
        metric: column(models, metric, cell="phasic") - column(models, metric, cell="tonic")
        for metric in ["mi", "selectivity"]
    }
    return all_tested(
        "Phasic cells that fire much gain MI, and those that fire little gain selectivity",
        "shown in figure 7",
        [
            ("rate and MI gained", correlated(rate_hz, gains["mi"], ranks=True), +1),
            (
                "rate and selectivity gained",
                correlated(rate_hz, gains["selectivity"], ranks=True),
                -1,
            ),
        ],
    )
