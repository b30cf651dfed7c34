"""The result of `avisim compare` in words, and what its figures need."""

from collections.abc import Mapping

from avisim.report.chapter import shown
from avisim.support.rows import Rows

DRAWN_CELLS = 24
NAMES = {"glm": "GLM", "quadratic": "quadratic model", "nrf": "NRF"}


def describe_cell(rows: Rows) -> str:
    scores = told({row["model"]: row["cc_norm"] for row in rows})
    line = f"{rows[0]['cell']}: on held-out sounds, CCnorm is {scores}."
    behind = [row for row in rows if row["behind_best"]]
    if behind and all(row["behind_low_95"] is not None for row in behind):
        unsure = [NAMES[row["model"]] for row in behind if row["behind_low_95"] <= 0]
        line += (
            f" The lead over the {' and the '.join(unsure)} may be chance."
            if unsure
            else " The lead is beyond chance."
        )
    return line


def told(scores: Mapping[str, float | None]) -> str:
    return ", ".join(f"{shown(score)} for the {NAMES[kind]}" for kind, score in scores.items())
