"""Findings on the ITD tuning of cells with drawn inputs. The units of every test are cells."""

from collections.abc import Mapping

import numpy as np

from avisim.studies.evidence import Evidence, defined_together, mean_of
from avisim.studies.seeds import above_noise, all_within
from avisim.studies.tuning.bands import SCATTERED, TWO_TONES, USUAL
from avisim.studies.tuning.prisms import CYLINDERS, NO_SHIFT, PLAIN, SHAPE_WIRINGS, SIMPLE, TORIC
from avisim.studies.verdicts import (
    Finding,
    Judgement,
    Verdict,
    directed,
    finding,
    judged,
    within,
)
from avisim.support.checks import Floats
from avisim.support.rows import Rows, column, levels, where

_RECORDED = "75 cells: HW 75 ± 17 µs and SPS 23 ± 12% (mean ± SD; Gorman et al. 2021)"
_OURS = "not claimed"
_MEASURES = {"HW in µs": ("hw_us", "hw_z"), "SPS in %": ("sps_percent", "sps_z")}
_OPPOSITE: dict[Verdict, Verdict] = {"holds": "fails", "fails": "holds", "untested": "untested"}
# Each is a wiring, and that with which it is compared.
EFFECTS = {
    "Clustering the learned inputs": ("clustered", PLAIN),
    "Clustering at matched drive": ("clustered", "plain, matched to clustered"),
    "NMDA on the learned inputs": ("NMDA", PLAIN),
    "NMDA at matched drive": ("NMDA", "plain, matched to NMDA"),
    "Clustering NMDA inputs at matched drive": (
        "clustered NMDA",
        "NMDA, matched to clustered NMDA",
    ),
    "Inhibiting the old ITD rather than both": ("old inhibited", "both inhibited"),
    "Clustering with NMDA and inhibition": ("all three", PLAIN),
}


def findings_of(tables: Mapping[str, Rows]) -> list[Finding]:
    prisms = tables["prism_cells"]
    return [
        *_of_usual_band(tables["band_cells"]),
        *_of_bands(where(tables["band_cells"], inputs="drawn")),
        *_of_prisms(prisms),
        *_of_shapes(tables["shape_cells"], chance_us(prisms)),
    ]


def like_recorded(cells: Rows, n_sds: float = 1) -> Judgement:
    """The claim that the means of both measures lie within so many SDs of the recorded ones."""
    parts = []
    for label, (name, z) in _MEASURES.items():
        verdict = within(mean_of(column(cells, z)), -n_sds, n_sds).verdict
        values = column(cells, name)
        count = f"n = {np.isfinite(values).sum()} of {len(values)}"
        parts.append((label, Judgement(verdict, mean_of(values).ours, count)))
    return judged("mean", parts, f"margin {n_sds:g} SD of recorded cells")


def _of_usual_band(rows: Rows) -> list[Finding]:
    cells = where(rows, **USUAL)
    controls = [(name, like_recorded(where(rows, inputs=name))) for name in (TWO_TONES, SCATTERED)]
    added = [
        (label, within(mean_of(column(cells, z) - column(cells, f"summed_{z}")), -1, 1))
        for label, z in [("HW", "hw_z"), ("SPS", "sps_z")]
    ]
    return [
        finding(
            "Cells with drawn inputs of 5 to 7 kHz have the recorded tuning",
            _RECORDED,
            like_recorded(cells),
            "cells that are tuned as those with the paper's two tones are",
        ),
        *(
            finding(
                f"Cells with {name} lack the recorded tuning",
                _RECORDED,
                each._replace(verdict=_OPPOSITE[each.verdict]),
                "controls that are tuned as recorded cells are",
            )
            for name, each in controls
        ),
        finding(
            "A cell is tuned as the sum of its inputs' rates is",
            _OURS,
            judged("the cell less the sum, in SDs of recorded cells", added, "margin 1 SD"),
            "cells that are sharper than their inputs",
        ),
    ]


def _of_bands(rows: Rows) -> list[Finding]:
    def change(name: str, varied: str) -> Evidence:
        """From the least value to the greatest, with the other side of the band as usual."""
        least, *_, most = (USUAL | {varied: value} for value in levels(rows, varied))
        evidence = mean_of(column(rows, name, **most) - column(rows, name, **least))
        return evidence.told(f"from {least[varied]:g} to {most[varied]:g} kHz, it changes by")

    return [
        finding(
            name, _OURS, directed(evidence.told(f"{unit}:"), sign), "cells with the opposite trend"
        )
        for name, unit, evidence, sign in [
            ("A higher band narrows the main peak", "HW in µs", change("hw_us", "centre_khz"), -1),
            (
                "A wider band suppresses the side peaks",
                "SPS in %",
                change("sps_percent", "width_khz"),
                +1,
            ),
        ]
    ]


def chance_us(prisms: Rows) -> float:
    """The margin of every shift: the SD of the best ITD over cells that have learned nothing."""
    (best_us,) = defined_together(column(prisms, "best_itd_us", case=NO_SHIFT, wiring=PLAIN))
    return float(best_us.std(ddof=1)) if len(best_us) > 1 else np.nan


def effect_us(rows: Rows, effect: str, case: str) -> Floats:
    changed, control = (column(rows, "best_itd_us", case=case, wiring=w) for w in EFFECTS[effect])
    return changed - control


def _of_prisms(rows: Rows) -> list[Finding]:
    margin = chance_us(rows)
    unshifted = {effect: mean_of(effect_us(rows, effect, NO_SHIFT)) for effect in EFFECTS}
    return [
        finding(
            "Without a shift of the learned inputs, no wiring moves the best ITD",
            _OURS,
            all_within(unshifted, margin),
            "wirings that move it by themselves",
        ),
        *(
            finding(
                f"{effect} moves the best ITD toward the learned one ({case})",
                _OURS,
                above_noise(mean_of(effect_us(rows, effect, case)).told("in µs, by"), margin),
                "cells whose learned inputs have no shift",
            )
            for case in levels(rows, "case")
            for effect in EFFECTS
            if case != NO_SHIFT
        ),
    ]


def toric_less_other_us(rows: Rows, spine: str, other: str, wiring: str) -> Floats:
    alike = where(rows, wiring=wiring)
    others = column(alike, "best_itd_us", shape=other, spine=None if other == SIMPLE else spine)
    return column(alike, "best_itd_us", shape=TORIC, spine=spine) - others


def _of_shapes(rows: Rows, margin: float) -> list[Finding]:
    findings = []
    for other in [SIMPLE, *CYLINDERS]:
        changes = {
            f"{spine}, {wiring}": mean_of(toric_less_other_us(rows, spine, other, wiring))
            for spine in levels(where(rows, shape=TORIC), "spine")
            for wiring in SHAPE_WIRINGS
        }
        name = f"Toric spines give the same best ITD as {other}"
        control = "toric spines that move it further"
        findings.append(finding(name, _OURS, all_within(changes, margin), control))
    return findings
