"""Two arguments may set the same thing, as --seed 7 and --set seed=3 do. This decides which counts.

A typed argument beats one from a settings file. Two from the same place must agree.
"""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from avisim.errors import InputError

# These hold NAME=VALUE words, and a typed one replaces only those of its own name.
_BY_NAME = ("set", "column", "keep")
# Of the arguments in each group, only one can be in use.
_ALTERNATIVES = [
    ("sounds", "sound", "demo"),
    ("test", "test_share"),
    ("workers", "scheduler"),
    ("gain", "current_sd_pa"),
    ("target_hz", "current_gain"),
]


class _Choice(NamedTuple):
    """An argument, or one word of an argument in _BY_NAME. `sets` has what it decides, and how."""

    argument: str
    value: Any
    sets: Mapping[Any, Any]

    def clashes_with(self, other: "_Choice") -> bool:
        return any(other.sets[what] != self.sets[what] for what in self.sets.keys() & other.sets)

    def __str__(self) -> str:
        values = self.value if isinstance(self.value, list) else [self.value]
        name = self.argument.replace("_", "-")
        return " ".join([name, *(str(value) for value in values if value is not True)])


def merged(
    stored: Mapping[str, object], typed: Mapping[str, object], source: Path | None
) -> tuple[dict[str, object], list[str]]:
    """The arguments that count, and notes on those that a later one of the same place replaced."""
    notes: list[str] = []
    own = _agreeing(list(_choices_in(typed)), "", notes)
    left = [
        choice
        for choice in _choices_in(stored)
        if not any(_overrides(winner, choice) for winner in own)
    ]
    arguments: dict[str, Any] = {}
    for argument, value, _ in [*_agreeing(left, f"{source}: ", notes), *own]:
        if argument in _BY_NAME:
            arguments.setdefault(argument, []).append(value)
        else:
            arguments[argument] = value
    return arguments, notes


def _overrides(typed: _Choice, stored: _Choice) -> bool:
    # Side by side these two make sense, as in a sweep of snr that ends at none.
    wants_noise = typed.argument == "noise" and stored.sets.get("snr", 0) is None
    same = typed.argument == stored.argument and (
        typed.argument not in _BY_NAME or typed.sets.keys() == stored.sets.keys()
    )
    return same or wants_noise or typed.clashes_with(stored)


def _agreeing(choices: list[_Choice], place: str, notes: list[str]) -> list[_Choice]:
    replaced = []
    for first, last in itertools.combinations(choices, 2):
        if not first.clashes_with(last):
            continue
        if {first.argument, last.argument} == {"workers", "scheduler"}:
            # These choose only where a run goes, so the result is in no doubt.
            replaced.append(first if first.argument == "workers" else last)
            notes.append(f"{place}`{replaced[-1]}` does not count, since a scheduler is given.")
            continue
        if first.argument != last.argument or first.sets.keys() != last.sets.keys():
            raise InputError(f"{place}`{first}` and `{last}` contradict each other; leave one out")
        notes.append(f"{place}`{first}` does not count, since `{last}` follows it.")
        replaced.append(first)
    return [choice for choice in choices if not any(choice is each for each in replaced)]


def _choices_in(arguments: Mapping[str, object]) -> Iterator[_Choice]:
    # These bring NumPy, which --help does without.
    from avisim.analyses.key_values import assignments, noise_changes
    from avisim.io.column_meanings import column_key

    for argument, value in arguments.items():
        words = value if isinstance(value, list) else []
        if argument == "set":
            for word in filter(None, ",".join(words).split(",")):
                ((name, number),) = assignments([word]).items()
                yield _Choice(argument, word, _sets(name, number))
        elif argument in _BY_NAME:
            for word in words:
                name = (word.rpartition if argument == "column" else word.partition)("=")[0]
                yield _Choice(argument, word, {(argument, column_key(name)): True})
        else:
            sets = noise_changes(str(value)) if argument == "noise" else _sets(argument, value)
            yield _Choice(argument, value, sets)


def _sets(name: str, value: Any) -> dict[Any, Any]:
    chosen = value is not None and value is not False
    return {name: value} | {group: name for group in _ALTERNATIVES if name in group and chosen}
