"""The columns and keys that a reader has no use for. Each is named in a note, or refused.

The next lab has other names, so a column is judged by its values where they can tell. Words in its
heading serve only where they cannot: a whole-numbered amplitude looks just like a cell's number.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from avisim.errors import InputError, listed, warn
from avisim.io.column_meanings import IGNORE, comparable, fact_name
from avisim.io.tables import MISSING, Table, unit_in, words_of
from avisim.io.text import as_number_or_nan
from avisim.support.checks import Floats

Keys = Sequence[Hashable]

# With fewer values than this, that all differ does not show them to be serial numbers.
_FEWEST_SERIAL = 8
_FEWEST_ROUNDED = 20
_SHORTEST_IDENTIFIER = 16
_MOST_KINDS = 2**16
_MEASURES = frozenset(
    "amplitude amplitudes amp amps height width peak trough energy snr isi voltage uv mv".split()  # noqa: SIM905
)
_TIMES = frozenset(
    "on onset start begin off offset stop end time times t timestamp delay latency lag lead pre "  # noqa: SIM905
    "prestim baseline trigger ttl".split()
)
_BAD_VALUES = frozenset(
    "bad noise noisy mua artifact artefact invalid reject rejected exclude excluded discard "  # noqa: SIM905
    "discarded fail failed abort aborted".split()
)
_GOOD_WORDS = frozenset("good valid ok keep include included accepted usable use".split())  # noqa: SIM905
_TRUE, _FALSE = {"1", "true", "yes", "y"}, {"0", "false", "no", "n"}
_MARKS = _BAD_VALUES | _GOOD_WORDS | _TRUE | _FALSE


def account_for_rest(
    table: Table,
    meanings: str,
    pools: Keys | None = None,
    *,
    trials: Keys | None = None,
    cells: Keys | None = None,
    could_be_onset: Callable[[str, Floats], bool] | None = None,
    made_up: Collection[str] = (),
) -> dict[Hashable, dict[str, str]]:
    """Notes the table's unread columns, and refuses one that could change what its rows mean.

    `meanings` lists, for the user, what a column of this table can mean. The other arguments have
    a key for each row. Rows with one key in `pools` end up merged or averaged; without `pools`,
    no rows do. Rows with one key in `trials` are parts of one trial, as its spikes are. A cell
    that is marked as bad as a whole stays apart from the others, and so gets a note.
    `could_be_onset` judges a column with one number a trial, and `named_like_time` may serve.
    `made_up` are columns that the reader added itself, which need no note.

    Returns each cell's facts, which are the harmless columns that have one value for each cell.
    """
    harmless, facts = [], {}
    for heading, raw in table.unread():
        texts = list(map(lru_cache(_MOST_KINDS)(_plain), raw))
        bad = _bad_marks(heading, texts)
        if table.meanings.selects_by(heading) and (bad or len(set(texts) - {""}) < 2):
            continue
        of_trials = trials is None or _is_constant(texts, trials)
        if bad and cells is not None and _is_constant(texts, cells):
            marked = dict.fromkeys(str(c) for c, t in zip(cells, texts, strict=True) if t in bad)
            warn(
                f"{table.path}: the {table.column_word} {heading!r} is {listed(sorted(bad))} for "
                f"{listed([name or 'this cell' for name in marked])}, and that is read all the "
                f"same. --keep '{heading}=VALUE' reads only the cells with one value."
            )
            continue
        if bad:
            cause = f"marks some of the data as bad ({listed(sorted(bad))})"
        elif could_be_onset and of_trials and _holds_time(heading, texts, could_be_onset):
            cause = f"seems to hold a time ({listed(list(dict.fromkeys(raw)))})"
        elif pools is not None and _splits(heading, texts, pools, trials if of_trials else None):
            shown = [text or "empty" for text in dict.fromkeys(raw)]
            cause = f"splits the data into groups ({listed(shown)}), which would be merged"
        else:
            if cells is not None and heading not in made_up and _is_constant(texts, cells):
                facts[fact_name(heading)] = {
                    c: x for c, x, t in zip(cells, raw, texts, strict=True) if t
                }
            if fact_name(heading) not in facts.keys() & table.meanings.wanted_facts:
                harmless.append(heading)
            continue
        _refuse(table, heading, cause, meanings)
    if harmless := [heading for heading in harmless if heading not in made_up]:
        note_unused(table.path, table.column_word, harmless)
    return {c: {k: own[c] for k, own in facts.items() if c in own} for c in set(cells or ())}


def note_unused(source: object, kind: str, names: Sequence[str]) -> None:
    """Names every one, so that the user can see what is among them."""
    names = [name.removeprefix(f"{kind} ") for name in names]
    subject = f"{kind} {names[0]} is" if len(names) == 1 else f"{kind}s {', '.join(names)} are"
    warn(f"{source}: the {subject} not used.")


def named_like_time(heading: str, values: Floats) -> bool:
    """Whether the heading has a unit of time or a word for one, and the values are not all 0."""
    return bool(values.any()) and bool(unit_in(heading) or _TIMES.intersection(words_of(heading)))


def _plain(text: str) -> str:
    plain = "" if text.lower() in MISSING else comparable(text)
    # No second copy of a million measurements is kept.
    return text if plain == text else plain


def _refuse(table: Table, heading: str, cause: str, meanings: str) -> None:
    said = table.meanings.of(heading)
    raise InputError(
        f"{table.path}: the {table.column_word} {heading!r} {cause}"
        + (f", and cannot mean {said} here" if said else "")
        + f"; say what it means with --column '{heading}=MEANING', where MEANING is "
        + (f"{meanings} or {IGNORE}" if meanings else IGNORE)
        + f", or read one group with --keep '{heading}=VALUE' (in Python, columns= and keep=), or "
        "remove it"
    )


def _bad_marks(heading: str, texts: list[str]) -> set[str]:
    values = {text if text in _MARKS else "other" for text in texts if text}
    words = set(words_of(heading))
    if values <= _TRUE | _FALSE:
        if words & _BAD_VALUES:
            return values & _TRUE
        return values & _FALSE if words & _GOOD_WORDS else set()
    # "noise" is also a kind of stimulus, so alone it marks nothing.
    bad = values & _BAD_VALUES
    judged = bad - {"noise"} or values & _GOOD_WORDS or words & {"quality", "group", "label"}
    return bad if judged else set()


def _is_constant(texts: Sequence[str], groups: Keys) -> bool:
    """Whether the column has one value in each group."""
    firsts: dict[Hashable, str] = {}
    return all(firsts.setdefault(g, text) == text for g, text in zip(groups, texts, strict=True))


def _holds_time(heading: str, texts: list[str], test: Callable[[str, Floats], bool]) -> bool:
    values = np.array([as_number_or_nan(text) for text in texts])
    given = np.array(texts) != ""
    return bool(given.any()) and not np.isnan(values[given]).any() and test(heading, values)


def _splits(heading: str, texts: list[str], pools: Keys, trials: Keys | None) -> bool:
    """Whether the values sort a pool's items into kinds. With `trials`, an item is a trial."""
    items: Iterable[tuple[Hashable, str]] = zip(pools, texts, strict=True)
    if trials is not None:
        items = dict(zip(trials, items, strict=True)).values()
    numbers = np.unique(np.fromiter(map(as_number_or_nan, filter(None, texts)), float))
    numeric = not np.isnan(numbers).any()
    if numeric and (_MEASURES.intersection(words_of(heading)) and trials is None):
        return False
    by_pool = defaultdict(list)
    for pool, text in items:
        by_pool[pool].append(text)
    if all(each.count(each[0]) == len(each) for each in by_pool.values()):
        return False
    given = [text for each in by_pool.values() for text in each if text]
    if numeric and (numbers % 1).any():
        recur = len(numbers) <= len(given) / 2 and len(given) >= _FEWEST_SERIAL / 2
        return recur and not _are_rounded(numbers)
    runs = (map(as_number_or_nan, filter(None, each)) for each in by_pool.values())
    if numeric and _counts([array("d", run) for run in runs]):
        return False
    serial = len(given) >= _FEWEST_SERIAL or min(map(len, given)) >= _SHORTEST_IDENTIFIER
    sparse_remarks = not numeric and len(given) < sum(map(len, by_pool.values()))
    return sparse_remarks or not (serial and len(set(given)) > len(given) / 2)


def _are_rounded(values: Floats) -> bool:
    """Of sorted kinds. A rounded measurement recurs too, but fills each step of its last digit."""
    if len(values) < _FEWEST_ROUNDED:
        return False
    digits = -np.log10(np.median(np.diff(values)))
    return bool(digits > 0.5 and abs(digits - round(digits)) < 0.01)


def _counts(runs: Sequence[Sequence[float]]) -> bool:
    """Whether the numbers count the items: through each pool, or afresh in each trial."""
    first = min(number for run in runs for number in run)
    if all(a < b for run in runs for a, b in pairwise(run)):
        return first in (0, 1)
    # Conditions that take turns look like such a count, but all their rounds are equally long.
    lengths = {a for run in runs for a, b in pairwise([*run, first]) if b == first}
    steps = (b in (a + 1, first) for run in runs for a, b in pairwise(run))
    return first in (0, 1) and all(steps) and len(lengths) > 2
