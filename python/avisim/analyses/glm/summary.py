"""The result of `avisim glm` in words, and what its figures need."""

from avisim.report.chapter import shown
from avisim.support.rows import Row


def describe_cell(row: Row) -> str:
    return (
        f"{row['cell']}: {shown(row['bits_per_spike'])} bits per spike and CCnorm "
        f"{shown(row['cc_norm'])} on held-out data, at rank {row['rank']}"
        f"{'' if row['converged'] else ' (not converged)'}."
    )
