"""From several searches to one cell, an ensemble of good ones, and what the data bound."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypedDict

import numpy as np

from avisim import _core
from avisim.cells import CMCell, cell_with
from avisim.checks import Floats
from avisim.clamp.parameters import NAMES, OF_THE_CM_CELL
from avisim.clamp.recording import Repeats, block_means, shapes_of
from avisim.clamp.search import Found, Problem, loss_of
from avisim.engines.run import simulate
from avisim.errors import gathered_notes, warn

# Runs each named search, which has a problem and a number that seeds it.
Runner = Callable[[Mapping[str, tuple[Problem, int]]], Sequence[Found]]
_SIMPLE_SEARCHES, _MORE_SIMPLE_SEARCHES, _FULL_SEARCHES = 2, 2, 4
# Shares of a full search's generations.
_SIMPLE_SHARE, _CONSENSUS_SHARE = 0.4, 0.4
# In units of the loss: what the free kinetics must gain, and how far behind a good fit may be.
_NEEDED_GAIN, _GOOD_MARGIN = 0.15, 0.25
_FEWEST_GOOD, _CELLS_A_SEARCH = 3, 5
_FELT_LOSS = 0.1
# In the search's units.
_AT_A_LIMIT = 0.1
_PROBE_MS, _PROBE_LEAD_MS, _PROBE_SAMPLE_MS, _PROBE_FACTOR = 5000, 100, 0.1, 1.2
TOTAL_SHARE = _SIMPLE_SEARCHES * _SIMPLE_SHARE + _FULL_SEARCHES + _CONSENSUS_SHARE


class ParameterRow(TypedDict):
    parameter: str
    value: float
    low: float
    high: float
    status: str


class Ensemble(NamedTuple):
    """`values` has a row for each good cell, and the chosen one first."""

    values: Floats
    parameters: list[ParameterRow]


def ensemble_of(problem: Problem, run: Runner, threads: int) -> Ensemble:
    """The published kinetics are kept, unless freeing them fits clearly better."""
    simple = problem._replace(
        space=problem.space.only([*OF_THE_CM_CELL, *problem.space.asked]),
        generations=round(_SIMPLE_SHARE * problem.generations),
    )
    n_simple = _SIMPLE_SEARCHES if simple.space.free else 0
    searches = {f"full {k}": (problem, k) for k in range(_FULL_SEARCHES)}
    found = run(searches | {f"simple {k}": (simple, k) for k in range(n_simple)})
    full, plain = found[:_FULL_SEARCHES], found[_FULL_SEARCHES:]
    if plain and _least_loss(plain) <= _least_loss(full) + _NEEDED_GAIN:
        numbers = range(n_simple, n_simple + _MORE_SIMPLE_SEARCHES)
        problem, good = simple, _good([*plain, *run({f"simple {k}": (simple, k) for k in numbers})])
        chosen = good[0]["values"][0]
    else:
        good = _good(full)
        chosen = _consensus(problem, np.array([each["values"][0] for each in good]), run, threads)
    members = [
        each["values"][each["losses"].argsort(kind="stable")[:_CELLS_A_SEARCH]] for each in good
    ]
    values = np.vstack([chosen, *members])
    return Ensemble(values, _parameter_rows(problem, values, threads))


def cell_at(base: CMCell, values: Floats) -> CMCell:
    return cell_with(_core.candidate_cell(base, values))


def _least_loss(found: Sequence[Found]) -> float:
    return min(float(each["losses"][0]) for each in found)


def _good(found: Sequence[Found]) -> list[Found]:
    ranked = sorted(found, key=lambda each: each["losses"][0])
    n_near = sum(each["losses"][0] <= ranked[0]["losses"][0] + _GOOD_MARGIN for each in ranked)
    return ranked[: max(n_near, _FEWEST_GOOD)]


def _consensus(problem: Problem, ends: Floats, run: Runner, threads: int) -> Floats:
    """One cell that fits the data, and answers new currents as the good cells do on average.

    Each good cell owes some of its fit to luck, and they differ in how.
    """
    cells, data = [cell_at(problem.base, each) for each in ends], list(problem.data)
    for probe in _probes(problem.data):
        with gathered_notes(printed=False):
            out = simulate(
                cells,
                probe,
                _PROBE_SAMPLE_MS,
                record="voltage",
                threads=threads or None,
                progress=False,
            )
        pairs = zip(out.voltage_mv or [], ends[:, -2:], strict=True)
        recorded = [v[: len(probe)] + mv + mohm * probe / 1000 for v, (mv, mohm) in pairs]
        data.append(Repeats(probe, recorded, _PROBE_SAMPLE_MS))
    joint = problem._replace(data=data, generations=round(_CONSENSUS_SHARE * problem.generations))
    start = ends[loss_of(joint, threads)(ends).argmin()]
    (found,) = run({"consensus": (joint._replace(start=start), 0)})
    return np.asarray(found["values"][0])


def _probes(data: Sequence[Repeats]) -> list[Floats]:
    """The current that gave the most spikes, played backward, and stronger in another order."""
    trains = [shapes_of(each.voltages_mv[0], each.sample_ms).time_ms for each in data]
    (current_pa, _, sample_ms), train = max(zip(data, trains, strict=True), key=lambda p: len(p[1]))
    if not len(train):
        return []
    start_ms = max(train[0] - _PROBE_LEAD_MS, 0)
    stop_ms = min(train[-1] + _PROBE_LEAD_MS, start_ms + _PROBE_MS)
    size = max(round(_PROBE_SAMPLE_MS / sample_ms), 1)
    places = (np.arange(start_ms, stop_ms, _PROBE_SAMPLE_MS) / (size * sample_ms)).astype(int)
    active = block_means(current_pa, size).take(places, mode="clip")
    lead = np.zeros(round(_PROBE_LEAD_MS / _PROBE_SAMPLE_MS))
    return [
        np.append(lead, each)
        for each in (active[::-1], _PROBE_FACTOR * np.roll(active, len(active) // 2))
    ]


def _parameter_rows(problem: Problem, values: Floats, threads: int) -> list[ParameterRow]:
    """A parameter is bound if the good cells agree on it, and the loss feels a change in it.

    They also agree where a limit stops them all, but then that holds it, and not the data.
    """
    space, loss, rows = problem.space, loss_of(problem, threads), []
    places = space.places(values)
    moves = np.eye(len(space.free))
    rises = np.array([loss(space.values(places[0] + sign * moves)) for sign in (-1, 1)]) - loss(
        values[:1]
    )
    bound = (np.ptp(places, axis=0) <= 1) & (rises.min(axis=0) > _FELT_LOSS)
    for k, name in enumerate(space.free):
        value, moved = values[0, NAMES.index(name)], values[:1].copy()
        if bound[k] and (limit := space.limit_near(name, value)) is not None:
            moved[0, NAMES.index(name)] = limit
            as_good = loss(moved) - loss(values[:1]) < _FELT_LOSS
            if as_good or abs(space.places(moved)[0, k] - places[0, k]) < _AT_A_LIMIT:
                bound[k] = False
                warn(
                    f"{name} is {value:.3g}, at its limit of {limit:.3g}. The best value may lie "
                    "beyond, and other parameters make up for that. Widen it with --bound (in "
                    "Python, bounds=)."
                )
    status = dict(zip(space.free, np.where(bound, "bound", "not bound").tolist(), strict=True))
    for name, column in zip(NAMES, values.T.tolist(), strict=True):
        rows.append(
            ParameterRow(
                parameter=name,
                value=column[0],
                low=min(column),
                high=max(column),
                status=status.get(name, "fixed"),
            )
        )
    return rows
