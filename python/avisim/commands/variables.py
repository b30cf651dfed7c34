"""The variables of a sweep. A run has a value, as text, for each."""

from collections.abc import Hashable, Iterator, Mapping, Sequence

Values = Mapping[str, str]


def label_of(values: Values) -> str:
    return ", ".join(f"{name}={value}" for name, value in values.items())


def idle_variables(outcomes: Sequence[tuple[Values, Hashable]]) -> Iterator[str]:
    """Those that take several values, though the other variables alone decide each outcome."""
    for name in outcomes[0][0]:
        pairs = {
            (tuple(value for other, value in values.items() if other != name), outcome)
            for values, outcome in outcomes
        }
        changes = len({values[name] for values, _ in outcomes}) > 1
        if changes and len(pairs) == len({others for others, _ in pairs}):
            yield name
