"""The findings of Bjoring & Meliza (2019), tested on our results."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from avisim.checks import SIGNIFICANCE, Floats
from avisim.recipe import PAIRED_CELLS
from avisim.report.studies.pair_examples import SkewTest
from avisim.rows import Rows, column, levels, mean_and_error, where
from avisim.studies import findings
from avisim.studies.findings import NOT_IN_PAPER, all_tested, correlated, finding, tested
from avisim.studies.pair_findings import between_cells, kinds_in_corner, level_and_slope_findings

# The sign of phasic less tonic, in the paper.
_ADVANTAGES = {"noise_entropy": -1, "mi": +1, "selectivity": +1}
_NAMES = {
    "total_entropy": "total entropy",
    "noise_entropy": "noise entropy",
    "mi": "MI",
    "selectivity": "selectivity",
}
_NEARLY_LINEAR_R2 = 0.9
_PAPERS_HIGHEST_G_KLT = 50


def findings_of(
    models: Rows, sweeps: Rows, recorded: Rows, examples: Sequence[Mapping[str, Any]]
) -> Rows:
    return [
        *_of_pairs(models),
        _of_examples(examples),
        *_of_rf_shape(models, sweeps),
        *_of_noise(sweeps),
        _of_g_klt(where(sweeps, sweep="g_klt")),
        *_of_trade_offs(models, recorded),
        *_of_groups(models, recorded),
        *level_and_slope_findings(models, "8"),
        *(
            _at_every_level(
                f"The effect on {_NAMES[metric]} holds at every gain",
                NOT_IN_PAPER,
                where(sweeps, sweep="current_sd_pa"),
                metric,
                "{:g} pA",
            )
            for metric in _ADVANTAGES
        ),
    ]


def _of_pairs(models: Rows) -> Rows:
    claims = [
        ("lower noise entropy", "t(59) = 18.1 (figure 5C)", "noise_entropy", -1),
        ("higher MI", "t(59) = 7.4 (figure 5E)", "mi", +1),
        ("higher selectivity", "t(59) = 7.18 (figure 3B)", "selectivity", +1),
        ("lower total entropy", "t(59) = 4.7 (figure 5A)", "total_entropy", -1),
        ("higher coding efficiency", "shown in figure 7C", "efficiency", +1),
        ("lower firing rates", "by 0.36 Hz, t(59) = 7.74", "rate_hz", -1),
        ("more reliable timing (even/odd r)", "shown in figures 1B and 2", "even_odd", +1),
        ("higher MI when it is corrected for sample size", NOT_IN_PAPER, "mi_corrected", +1),
    ]
    tonic, phasic = (column(models, "noise_entropy", cell=cell) for cell in PAIRED_CELLS)
    n_lower = int((phasic < tonic).sum())
    return [
        *(
            tested(f"Phasic cells have {claim}", paper, between_cells(models, metric), sign)
            for claim, paper, metric, sign in claims
        ),
        finding(
            "Noise entropy is lower in the phasic cell of every pair",
            "60 of 60",
            f"{n_lower} of {len(tonic)}",
            n_lower == len(tonic),
        ),
    ]


def skew_test(tonic_hz: Floats, phasic_hz: Floats) -> SkewTest | None:
    """Kolmogorov-Smirnov on rates over their highest, and whether the phasic ones lie lower."""
    if not tonic_hz.any() or not phasic_hz.any():
        return None
    test = stats.ks_2samp(tonic_hz / tonic_hz.max(), phasic_hz / phasic_hz.max(), method="asymp")
    return {"p": test.pvalue, "phasic": test.statistic_sign < 0}


def _of_examples(examples: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    tests = [example["skew"] for example in examples if example["skew"]]
    n_skewed = sum(test["phasic"] and test["p"] < SIGNIFICANCE for test in tests)
    return finding(
        "In most examples, the phasic cell's rates are the more skewed",
        "a tendency over nine RFs (figure 3A)",
        f"{n_skewed} of {len(examples)}",
        n_skewed > len(examples) / 2,
        "Kolmogorov-Smirnov, p < 0.05",
    )


def _of_rf_shape(models: Rows, sweeps: Rows) -> Rows:
    def steeper(rows: Rows, predictor: str) -> findings.Evidence:
        is_phasic = [row["cell"] == "phasic" for row in rows]
        selectivity = column(rows, "selectivity")
        return findings.interaction(selectivity, column(rows, predictor), is_phasic, PAIRED_CELLS)

    swept_tonic = where(sweeps, sweep="omega_t_hz", cell="tonic")
    return [
        tested(
            "Across RFs, selectivity rises with Ωt faster in phasic cells",
            "F(1, 116) = 27 (figure 3D)",
            steeper(models, "omega_t_hz"),
            +1,
        ),
        tested(
            "Ωf does not interact with the cell type",
            "F(1, 116) = 0.001 (figure 3E)",
            steeper(models, "omega_f_per_khz"),
            0,
        ),
        tested(
            "With all else fixed, selectivity rises with Ωt faster in phasic cells",
            "F(1, 124) = 93 (figure 9B)",
            steeper(where(sweeps, sweep="omega_t_hz"), "value"),
            +1,
        ),
        tested(
            "With all else fixed, Ωt leaves a tonic cell's selectivity as it is",
            "shown in figure 9B",
            correlated(column(swept_tonic, "value"), column(swept_tonic, "selectivity")),
            0,
        ),
        tested(
            "It rises faster in phasic cells when the RF also narrows with Ωt",
            NOT_IN_PAPER,
            steeper(where(sweeps, sweep="omega_t_hz_scaled"), "value"),
            +1,
        ),
    ]


def _at_every_level(name: str, paper: str, rows: Rows, metric: str, label: str) -> dict[str, Any]:
    found = {value: between_cells(rows, metric, value=value) for value in levels(rows, "value")}
    lacking = [value for value, each in found.items() if not each.shows(_ADVANTAGES[metric])]
    ours = f"at {len(found) - len(lacking)} of {len(found)} levels"
    if lacking:
        ours += "; not at " + ", ".join(f"{label.format(v)} ({found[v].ours})" for v in lacking)
    return finding(name, paper, ours, not lacking, "paired t-tests, p < 0.05")


def _of_noise(sweeps: Rows) -> Rows:
    by_snr = where(sweeps, sweep="snr")
    lowest, *_, highest = levels(by_snr, "value")
    ends = [f"SNR {lowest:g}", f"SNR {highest:g}"]

    def in_colour(colour: str, shown: int) -> list[tuple[str, findings.Evidence, int]]:
        return [
            (
                _NAMES[metric],
                between_cells(sweeps, metric, sweep="noise", value=colour),
                sign * shown,
            )
            for metric, sign in _ADVANTAGES.items()
        ]

    def rise(metric: str) -> findings.Evidence:
        noisy, clean = (column(by_snr, metric, value=snr) for snr in (lowest, highest))
        return findings.paired(noisy, clean, ends)

    return [
        *(
            _at_every_level(
                f"The effect on {_NAMES[metric]} holds at every SNR",
                "shown in figure 6A-D",
                by_snr,
                metric,
                "SNR {:g}",
            )
            for metric in _ADVANTAGES
        ),
        all_tested(
            "MI and selectivity rise with the SNR",
            "shown in figure 6C-D",
            [(_NAMES[metric], rise(metric), +1) for metric in ["mi", "selectivity"]],
        ),
        all_tested("Pink noise keeps the effects", "shown in figure 6E-H", in_colour("pink", 1)),
        all_tested(
            "White noise erases them", "not significant (figure 6E-H)", in_colour("white", 0)
        ),
    ]


def _of_g_klt(rows: Rows) -> dict[str, Any]:
    conductances = [g for g in levels(rows, "value") if g <= _PAPERS_HIGHEST_G_KLT]
    signs = {"total_entropy": -1, **_ADVANTAGES}
    trends = {
        metric: correlated(
            conductances, [mean_and_error(column(rows, metric, value=g))[0] for g in conductances]
        )
        for metric in signs
    }
    return finding(
        "Entropies fall, and MI and selectivity rise, nearly linearly with gKLT up to 50 nS",
        "shown in figure 6I-L",
        "; ".join(f"{_NAMES[metric]}: {trend.ours}" for metric, trend in trends.items()),
        all(trends[m].effect * sign >= np.sqrt(_NEARLY_LINEAR_R2) for m, sign in signs.items()),
        f"a line through the means needs r² of {_NEARLY_LINEAR_R2}",
    )


def _of_trade_offs(models: Rows, recorded: Rows) -> Rows:
    groups = [("models", models, "-0.84 (figure 7A)", "0.48 (figure 7C)")]
    if recorded:
        groups.append(("recorded cells", recorded, "-0.76 (figure 7B)", "0.58 (figure 7D)"))
    return [
        tested(
            f"In {group}, selective cells have {claim}",
            f"r = {paper}",
            correlated(column(rows, "selectivity"), column(rows, metric)),
            sign,
        )
        for group, rows, of_entropy, of_efficiency in groups
        for claim, paper, metric, sign in [
            ("less total entropy", of_entropy, "total_entropy", -1),
            ("higher coding efficiency", of_efficiency, "efficiency", +1),
        ]
    ]


def _of_groups(models: Rows, recorded: Rows) -> Rows:
    counts = kinds_in_corner(models, ["selectivity", "efficiency"], +1)
    claims = [("less efficient", "efficiency", -1), ("more selective", "selectivity", +1)]
    return [
        finding(
            "Only phasic cells are both selective and efficient",
            "shown in figure 7C",
            "{phasic} phasic and {tonic} tonic".format(**counts),
            counts["phasic"] and not counts["tonic"],
            "above the median in both",
        ),
        *(
            tested(
                f"Recorded cells are {claim} than the models",
                "shown in figure 7",
                findings.unpaired(
                    column(models, metric), column(recorded, metric), ["models", "recorded"]
                ),
                sign,
            )
            for claim, metric, sign in (claims if recorded else [])
        ),
    ]
