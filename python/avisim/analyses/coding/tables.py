"""What `avisim coding` finds across kinds of sound, and across cells."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from avisim.analyses.cell_set import Cells
from avisim.coding.population import decode_population
from avisim.coding.response import ResponseMetrics
from avisim.data.responses import Stimulus
from avisim.errors import warn
from avisim.groups.design import groups_of
from avisim.support.rows import Row, Rows

_MOST_KINDS = 4


def compared_kinds(kinds_by_cell: Mapping[str, Mapping[str, str]]) -> list[tuple[str, str]]:
    """The pairs of kinds that some cell heard both of."""
    heard = [sorted(set(own.values())) for own in kinds_by_cell.values()]
    if (most := max(map(len, heard))) > _MOST_KINDS:
        warn(
            f"There are {most} kinds of sound, and d′ compares up to {_MOST_KINDS}. --kind chooses "
            "or defines them."
        )
        return []
    return list(dict.fromkeys(pair for own in heard for pair in combinations(own, 2)))


def between_kinds(
    response: ResponseMetrics, kinds: Mapping[str, str], pairs: Sequence[tuple[str, str]]
) -> Row:
    return {
        f"d_prime_{first}_less_{second}": response.d_prime_between(
            *([name for name in kinds if kinds[name] == kind] for kind in (first, second))
        )
        for first, second in pairs
    }


def stimulus_rows(cell: str, response: ResponseMetrics, kinds: Mapping[str, str]) -> Rows:
    return [
        {
            "cell": cell,
            "stimulus": name,
            "kind": kinds.get(name, ""),
            "n_trials": len(rates_hz),
            "mean_hz": float(rates_hz.mean()) if len(rates_hz) else None,
            "sd_hz": float(rates_hz.std(ddof=1)) if len(rates_hz) > 1 else None,
        }
        for name, rates_hz in response.rates_hz.items()
    ]


def population_rows(cells: Cells, names: Sequence[str], seed: int, threads: int) -> Rows:
    """For each group, or else for all the cells."""
    facts = [row for row in cells.grouping.facts if row["cell"] in names]
    groups = [(k, *each) for k in cells.grouping.by for each in groups_of(facts, k).items()]
    rows = []
    for fact, group, members in groups or [("", "all cells", facts)]:
        if len(members) < 2:
            continue
        # The sounds are not needed, and those of many cells may not fit in memory.
        spikes = [
            cell.with_stimuli([Stimulus(each.name, each.duration_ms) for each in cell.stimuli])
            for cell in (cells[row["cell"]] for row in members)
        ]
        found = decode_population(
            spikes, sessions=cells.grouping.sessions(), seed=seed, threads=threads
        )
        if found is None:
            warn(
                f"Of {group}, no two have repeats of the same two sounds, so none are decoded "
                "together."
            )
            continue
        rows += [
            {
                "fact": fact,
                "group": group,
                "n_cells": size,
                "accuracy": float(draws.mean()),
                "low_90": float(np.quantile(draws, 0.05)),
                "high_90": float(np.quantile(draws, 0.95)),
                "shuffled_accuracy": float(shuffled.mean()),
                "chance": found.chance,
                "recorded_together": "simulated" if cells.simulated else found.together,
                "n_stimuli": len(found.stimuli),
                "window_ms": found.window_ms[1] - found.window_ms[0],
            }
            for size, draws, shuffled in zip(
                found.sizes, found.accuracy.T, found.shuffled_accuracy.T, strict=True
            )
        ]
    return rows
