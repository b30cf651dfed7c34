"""What the headings and comments of a text file say of its columns."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from avisim.io.clamp.traces import clock_unit_named, kind_of, unit_named
from avisim.io.tables import SAMPLES, unit_in, words_of
from avisim.io.text import MS_PER_UNIT

SIGNALS = "voltage", "current"
LABELS = "sweep", "cell"
_NAMES = {
    "other": "ttl trigger trig sync dv",
    "time": "t time times timestamp timestamps",
    "current": "i im iinj iapp iext istim icmd imon imem current currents",
    "voltage": "v vm vmem vcmd vsoma vdend voltage voltages potential",
    "stimulus": "stim stimulus command cmd",
    "response": "response",
    "sweep": "sweep sweeps episode trial repeat rep repetition trace run series protocol",
    "cell": "cell neuron electrode headstage hs channel ch",
    "count": "sample samples index",
}
_KIND_OF_WORD = {word: kind for kind, words in _NAMES.items() for word in words.split()}
_LIKELY_KINDS = {"stimulus": "current", "response": "voltage", "count": "time"}
_HOLDING = {"hold", "holding", "ihold", "vhold"}
_MODE = re.compile(r"(?i)(current|voltage)[\W_]?clamp")
_COMMANDS = {"command", "cmd", "icmd", "vcmd", "stim", "stimulus", "istim"}
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_WORD = re.compile(r"[^\W\d_]+")
_GLUED_UNIT = re.compile(r"(?<=[A-Za-z])(?=(?:[muµμ]V|[pnuµμ]A)(?![A-Za-z]))")
_PER = re.compile(r"([^\W\d_]++)[ _]?(?:/|per)[ _]?(?:[cuµμ]?m\^?[2²]|[pnuµμ]F|m?s)\b", re.I)
# As in "Vm at 100 pA", which is not the column's unit. That of "Vm1_mV" is.
_AMOUNT = re.compile(r"\d ?$")
_CELL_NUMBER = re.compile(
    rf"(?i)(?<![a-z])(?:{_NAMES['cell'].replace(' ', '|')})[\W_]*+(\d{{1,9}})"
)
_STATED_UNIT = re.compile(
    r"(?:\bin |\bunits?\b\W{1,3}|[(\[_:=,] ?)([^\W\d_]++)(?![\w/]|[)\]]?\s?[:=,]?\s?[-+]?\d)", re.I
)
_STATED_STEP = re.compile(
    r"(?i)(?:sampl[a-z]*+[ _]?(?:rate|freq[a-z]*+|interval|period|at)|\b(?:fs|dt|rate))"
    r"[ _(\[]{0,3}([a-zµμ]{1,12})?[)\]\s:=,;\"]{1,8}(\d{1,9}(?:\.\d*+)?(?:e[-+]?\d)?) ?([a-zµμ]*+)"
)
_KHZ_PER_UNIT = {"hz": 1e-3, "khz": 1.0}


class Column(NamedTuple):
    """`kind` is one of SIGNALS or LABELS, "time", or None."""

    heading: str
    kind: str | None = None
    unit: str | None = None
    # A lone letter, which is a unit in "Current A" if the values are that small.
    may_be_unit: str | None = None
    # What stands in the place of a unit, and is none that we convert.
    odd_unit: str = ""
    is_command: bool = False
    # Whether its name could as well mean something else, as "stimulus" and "index" can.
    is_vague: bool = False
    # Columns that share this are sweeps of one channel, and `numbers` tell them apart.
    channel: tuple[object, ...] = ()
    numbers: tuple[str, ...] = ()
    # The name of that channel, if the file gives one.
    signal: str = ""

    @property
    def names_a_sweep(self) -> bool:
        words = words_of(self.heading)
        return bool(self.numbers) and (not words or names_a_sweep(self.heading))


def names_a_sweep(text: str) -> bool:
    return "sweep" in map(_KIND_OF_WORD.get, words_of(text))


def column_named(heading: str) -> Column:
    """A unit outweighs a name, since an amplifier's channel keeps its name in any mode."""
    name, units, odd_unit = _units_apart(heading)
    words = words_of(_MODE.sub(" ", name))
    kinds = set(map(_KIND_OF_WORD.get, words))
    kind = named = next((each for each in _NAMES if each in kinds), None)
    own = [each for each in units if _kind_of(each) == named]
    unit = (own or units)[-1] if units else None
    if named != "other":
        kind = _kind_of(unit) if unit and (unit != SAMPLES or not named) else named
    cell = _CELL_NUMBER.search(name)
    numbers = tuple(re.findall(r"\d+", _CELL_NUMBER.sub("", name)))
    # "Sweep 1" and "cell 2" head a signal, and do not label the rows.
    if kind == "other" or (kind in LABELS and (numbers or cell)):
        kind, unit = None, None
    kind = _LIKELY_KINDS.get(kind or "", kind)
    last = words[-1] if len(words) > 1 else ""
    if kind == "time" and not unit:
        unit = SAMPLES if named == "count" else unit_in(name)
    is_vague = (named in _LIKELY_KINDS and not unit) or bool(_HOLDING.intersection(words))
    return Column(
        heading,
        kind,
        unit,
        unit_named(last) if kind_of(unit_named(last)) == kind else None,
        odd_unit,
        is_command=bool(_COMMANDS.intersection(words)),
        is_vague=named != "time" if kind == "time" else is_vague,
        channel=(int(cell[1]) if cell else 0, *words),
        numbers=numbers,
    )


def is_unit(cell: str) -> bool:
    bare = cell.strip("()[]{} ")
    return bool(_any_unit(bare)) or is_density(bare)


def is_density(text: str) -> bool:
    """As in uA/cm2 or pA/pF."""
    return any(kind_of(unit_named(each)) == "current" for each in _PER.findall(text))


def units_stated(comments: Iterable[str]) -> dict[str, list[str]]:
    """For time, voltage and current, the units named as in "current in nA" or "units: ms mV nA"."""
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for comment in comments:
        line = comment.strip('# "')
        words = _STATED_UNIT.findall(line)
        listed = re.search(r"(?i)\bunits?\b\W*+([^\d]*)$", line)
        words += _WORD.findall(listed[1]) if listed else []
        about = {_KIND_OF_WORD.get(word) for word in words_of(_WORD.sub(_unless_unit, line))}
        for word in words:
            kind = _kind_of(unit := _any_unit(word))
            # Such words also occur by chance, so the line must say what it is about.
            by_chance = len(word) == 1 or word.lower() == "amp" or kind == "time"
            meant = (listed or kind in about) and word not in ("a", "v")
            if unit and kind and unit != SAMPLES and (meant or not by_chance):
                found[kind][unit] = None
        if is_density(line) and not re.search(r"\d ?[^\W\d_]+ ?/", line):
            found["current"][line] = None
    return {kind: list(units) for kind, units in found.items()}


def step_stated(comments: Iterable[str]) -> float | None:
    """The ms between samples, from a line such as "sampling rate: 10 kHz" or "dt = 0.1 ms"."""
    for found in filter(None, map(_STATED_STEP.search, comments)):
        for word in found[1] or "", found[3]:
            if (value := float(found[2])) and (unit := clock_unit_named(word)):
                return value * MS_PER_UNIT[unit]
            # "rate: 20 Hz" is that of a stimulus.
            if (khz := value * _KHZ_PER_UNIT.get(word.lower(), 0)) >= 1:
                return 1 / khz
    return None


def _unless_unit(word: re.Match[str]) -> str:
    return "" if len(word[0]) > 1 and _any_unit(word[0]) else word[0]


def _any_unit(word: str) -> str | None:
    # Sodium and pressure.
    if word in ("Na", "Pa") or not _WORD.fullmatch(word):
        return None
    return unit_named(word) or unit_in(f"time ({word})")


def _kind_of(unit: str | None) -> str | None:
    return kind_of(unit) or ("time" if unit else None)


def _units_apart(heading: str) -> tuple[str, list[str], str]:
    """The heading without its units, those units, and anything else that stands for one."""
    if ratio := next((x for x in _PER.finditer(heading) if unit_named(x[1])), None):
        name = heading.replace(ratio[0], " ")
        return name + (" i" if is_density(ratio[0]) else " dv"), [], ratio[0]
    units: list[str] = []
    name, odd = heading, ""
    for found in _BRACKETS.finditer(heading):
        if unit := _any_unit(found[1].strip().removeprefix("in ")):
            name, units = name.replace(found[0], " "), [*units, unit]
        elif re.search(r"(?i)(?:^|[\d ])[a-zµμ]?[AV]\b|[/^*×]|a\.u|count|min", found[1]):
            name, odd = name.replace(found[0], " "), found[1]
    if units:
        return name, units, ""

    def taken(word: re.Match[str]) -> str:
        unit = _any_unit(word[0]) if len(word[0]) > 1 and word[0].lower() != "amp" else None
        after_number = _AMOUNT.search(word.string[max(word.start() - 2, 0) : word.start()])
        if not unit or (after_number and _kind_of(unit) != column_kind):
            return word[0]
        units.append(unit)
        return " "

    name = _GLUED_UNIT.sub(" ", name)
    column_kind = _KIND_OF_WORD.get(next(iter(words_of(name)), ""))
    return _WORD.sub(taken, name), units, "" if units else odd
