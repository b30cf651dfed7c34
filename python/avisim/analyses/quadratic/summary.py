"""The result of `avisim quadratic` in words, and what its figures need."""

from avisim.report.chapter import shown
from avisim.support.rows import Row


def describe_cell(row: Row) -> str:
    return (
        f"{row['cell']}: {row['low_rank_excitatory']} excitatory and "
        f"{row['low_rank_suppressive']} suppressive features at low rank. Held-out bits per "
        f"spike: linear {shown(row['linear_bits_per_spike'])}, full J "
        f"{shown(row['full_bits_per_spike'])}, low rank {shown(row['low_rank_bits_per_spike'])}."
    )
