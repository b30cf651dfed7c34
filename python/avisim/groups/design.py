"""How the cells of two groups lie in birds."""

from collections.abc import Sequence
from typing import NamedTuple

from avisim.support.rows import Row, Rows

BIRD_FACTS = ("bird", "bird_id", "animal", "animal_id", "subject", "subject_id")
# Simulated cells that hear through one receptive field are no more independent than a bird's.
RF_FACT = "rf"
FEWEST_BIRDS = 3

ByBird = dict[str, list[Row]]


class Design(NamedTuple):
    """The cells that a comparison uses. Where a group has no birds, each cell stands for one."""

    first: ByBird
    second: ByBird
    is_paired: bool
    # "birds", "RFs" or "cells", for each group.
    units: tuple[str, str]
    left_out: list[str]

    @property
    def name(self) -> str:
        return (
            f"{'within' if self.is_paired else 'between'} {' and '.join(dict.fromkeys(self.units))}"
        )


def groups_of(rows: Rows, fact: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        if row.get(fact) not in (None, ""):
            groups.setdefault(str(row[fact]), []).append(row)
    return groups


def birds_in(rows: Rows, bird: str | None) -> tuple[ByBird, str]:
    """The cells by bird, or by what stands for one, and what that is."""
    for fact, units in [(bird, "birds"), (RF_FACT, "RFs")]:
        if fact and (found := groups_of(rows, fact)):
            return found, units
    return groups_of(rows, "cell"), "cells"


def design_of(first: Rows, second: Rows, bird: str | None) -> Design:
    """It depends on who was recorded where, and never on the measures."""
    (one, units), (other, other_units) = birds_in(first, bird), birds_in(second, bird)
    both = [name for name in one if name in other] if units == other_units else []
    n_apart = min(len(one), len(other)) - len(both)
    is_paired = bool(both) and (len(both) >= max(FEWEST_BIRDS, n_apart) or not n_apart)
    if is_paired:
        one, other = ({name: each[name] for name in both} for each in (one, other))
    for name in [] if is_paired else both:
        # A bird must count only once, so it goes to the group that has fewer.
        del (one if len(one) > len(other) else other)[name]
    left_out = [*_absent(first, one), *_absent(second, other)]
    return Design(one, other, is_paired, (units, other_units), left_out)


def _absent(rows: Sequence[Row], used: ByBird) -> list[str]:
    kept = {id(row) for own in used.values() for row in own}
    return [row["cell"] for row in rows if id(row) not in kept]
