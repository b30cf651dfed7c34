"""The result of `avisim nrf` in words, and what its figures need."""

from avisim.report.chapter import counted, shown
from avisim.support.rows import Row, Rows


def describe_cell(row: Row, units: Rows) -> str:
    """`units` are the cell's own."""
    if not row["found"]:
        return f"{row['cell']}: the model found nothing in the sound that predicts the spikes."
    share = sum(unit["share"] for unit in units)
    return (
        f"{row['cell']}: on held-out sounds, CCnorm is {shown(row['cc_norm'])}, with "
        f"{shown(row['bits_per_spike'])} bits per spike. The networks have "
        f"{row['n_excitatory']} excitatory and {counted(row['n_suppressive'], 'suppressive unit')} "
        f"in common, with {share:.0%} of the output."
    )
