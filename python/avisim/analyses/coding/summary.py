"""The result of `avisim coding` in words, and what its figures need."""

from collections.abc import Mapping

from avisim.report.chapter import shown
from avisim.support.rows import Rows, where

_TOGETHER = {
    "all": "They were recorded together, so their trials stay paired.",
    "some": "Only some were recorded together, and the others' trials are paired at random.",
    "none": "They were not recorded together, so their trials are paired at random.",
    "unknown": "Nothing says that they were recorded together, so trials are paired at random.",
    "simulated": "They are simulated, and their trials are paired at random.",
}


def describe_cell(row: Mapping[str, object]) -> str:
    text = {name: shown(value) for name, value in row.items()}
    return (
        "{cell}: selectivity {selectivity}, MI {mi} bits ({mi_corrected} corrected), even/odd r "
        "{even_odd}, decoding {accuracy} (chance {chance})"
    ).format(**text)


def describe_populations(rows: Rows) -> list[str]:
    return [
        f"Of {own[0]['group']}, one cell names the sound in {own[0]['accuracy']:.0%} of the "
        f"trials, and {own[-1]['n_cells']} do in {own[-1]['accuracy']:.0%}, where chance is "
        f"{own[0]['chance']:.0%}. {_TOGETHER[own[0]['recorded_together']]}"
        for own in populations_in(rows)
    ]


def populations_in(rows: Rows) -> list[Rows]:
    groups = dict.fromkeys((row["fact"], row["group"]) for row in rows)
    return [where(rows, fact=fact, group=group) for fact, group in groups]
