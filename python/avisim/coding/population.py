"""Tells stimuli apart by the spikes of several cells together."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

from avisim import _core
from avisim.coding.trials import CoreStimulus, core_stimuli
from avisim.data.responses import Responses
from avisim.errors import InputError, listed, warn
from avisim.support.checks import Floats, as_duration_ms, as_instance, as_seed, as_threads


@dataclass(frozen=True, eq=False, kw_only=True)
class PopulationDecoding:
    """How well populations of growing size tell the stimuli apart.

    Attributes
    ----------
    sizes : list of int
        The numbers of cells: 1, 2, 4 and so on, and then all.
    accuracy : ndarray
        (draws, sizes): the share of trials that each random draw of cells gives their own stimulus.
    shuffled_accuracy : ndarray
        The same with all cells' trials paired at random, which removes any noise that they share.
    chance : float
        One over the number of stimuli.
    together : str
        Whether "all" the cells were recorded at once, "some" or "none", or "unknown".
    cells, stimuli : list of str
        The names of those that were used.
    window_ms : tuple of two floats
        The start and stop, in ms from the onset, of the time whose spikes were used.
    """

    sizes: list[int]
    accuracy: Floats = field(repr=False)
    shuffled_accuracy: Floats = field(repr=False)
    chance: float
    together: str
    cells: list[str] = field(repr=False)
    stimuli: list[str] = field(repr=False)
    window_ms: tuple[float, float]


def decode_population(
    cells: Sequence[Responses] | Mapping[str, Responses],
    tau_ms: float = 10,
    *,
    sessions: Mapping[str, Hashable] | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> PopulationDecoding | None:
    """Matches each trial to templates, by the summed van Rossum distances of more and more cells.

    If the cells heard different sounds, it takes the set of cells and sounds that has the most
    pairs of both, with a warning.

    Parameters
    ----------
    cells : sequence or mapping of Responses
        The cells. Stimuli of one name must be the same sound.
    tau_ms : float
        The time constant of the distance, in ms.
    sessions : mapping, optional
        A label for each cell, by its name. Cells with one label were recorded at once, and keep
        their trials paired. The trials of all others are paired at random.
    seed : int
        Keys the draws of cells, and the pairing of trials.
    threads : int, optional
        How many threads to work in; by default, one for each core.

    Returns
    -------
    PopulationDecoding or None
        None unless two cells have repeated trials of the same two stimuli.

    Examples
    --------
    >>> from avisim import Stimulus
    >>> tones = [Stimulus("low", 100), Stimulus("high", 100)]
    >>> cells = [Responses(tones, [[[20], [21]], [[70], [72]]], name=name) for name in "ab"]
    >>> decode_population(cells).accuracy.mean(axis=0)
    array([1., 1.])
    """
    given = cells.values() if isinstance(cells, Mapping) else cells
    named = {as_instance("a cell", each, Responses).name: each for each in given}
    if len(named) < len(cells):
        raise InputError("two cells have one name; give each its own")
    by_cell = {name: _repeated_stimuli(cell) for name, cell in named.items()}
    stimuli = _most_shared([frozenset(own) for own in by_cell.values()])
    used = [name for name, own in by_cell.items() if own.keys() >= set(stimuli)]
    if len(stimuli) < 2 or len(used) < 2:
        return None
    n_stimuli = len(set().union(*by_cell.values()))
    if len(used) < len(named) or len(stimuli) < n_stimuli:
        others = [name for name in named if name not in used]
        others += [f"{n_stimuli - len(stimuli)} of the sounds"] * (len(stimuli) < n_stimuli)
        warn(
            "The cells heard different sounds, so their decoding together leaves out "
            f"{listed(others[::-1])}."
        )
    numbers: dict[Hashable, int] = {}
    rows = []
    for name in used:
        own = [by_cell[name][each] for each in stimuli]
        # Trials can be the same presentations only if there are as many.
        session = (sessions or {}).get(name, [name]), [len(each[1]) for each in own]
        rows.append((own, numbers.setdefault(repr(session), len(numbers))))
    found = _core.decode_population(
        rows, as_duration_ms("tau_ms", tau_ms), as_seed(seed), as_threads(threads)
    )
    if found is None:
        return None
    sizes, accuracy, shuffled, _, window_ms = found
    together = "all" if len(numbers) == 1 else "some" if len(numbers) < len(used) else "none"
    return PopulationDecoding(
        sizes=sizes,
        accuracy=accuracy,
        shuffled_accuracy=shuffled,
        chance=1 / len(stimuli),
        together=together if together != "none" or set(sessions or ()) >= set(used) else "unknown",
        cells=used,
        stimuli=stimuli,
        window_ms=window_ms,
    )


def _repeated_stimuli(cell: Responses) -> dict[str, CoreStimulus]:
    pairs = zip(cell.stimuli, core_stimuli(cell), strict=True)
    return {stimulus.name: own for stimulus, own in pairs if len(own[1]) > 1}


def _most_shared(heard: Sequence[frozenset[str]]) -> list[str]:
    """Among the cells' own sets of stimuli, and what two of those have in common."""
    counts = Counter(heard)
    usual = [own for own, _ in counts.most_common(30)]

    def n_pairs(stimuli: frozenset[str]) -> int:
        n_cells = sum(n for own, n in counts.items() if own >= stimuli)
        return n_cells * len(stimuli) * (n_cells > 1 and len(stimuli) > 1)

    return sorted(max((a & b for a in usual for b in usual), key=n_pairs, default=()))
