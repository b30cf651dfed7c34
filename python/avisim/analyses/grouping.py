"""The groups that a command's cells are in, and their comparison."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from avisim.analyses.settings import GroupSettings
from avisim.errors import InputError, listed, warn
from avisim.groups.comparison import Difference, differences
from avisim.groups.design import BIRD_FACTS, RF_FACT, groups_of
from avisim.groups.measures import usual_measures, with_facts
from avisim.io.column_meanings import fact_name
from avisim.io.facts import KnownCell, read_facts
from avisim.io.recordings.assembly import note_alike
from avisim.support.rows import Rows

SESSION = "session"
_MOST_USUAL_GROUPS, _MOST_GROUPS = 8, 20


@dataclass(frozen=True)
class Grouping:
    """`facts` has a row for each cell, with its `path`. `by` are the facts that make groups."""

    facts: Rows
    by: Sequence[str]
    bird: str | None

    @classmethod
    def of(
        cls, cells: Mapping[str, KnownCell], settings: GroupSettings, usual: Sequence[str] = ()
    ) -> Self:
        """Unless the user names facts, those that were given count, and the `usual` ones."""
        facts, given = read_facts(cells, settings.facts)  # type: ignore[arg-type]
        names = list(dict.fromkeys(fact for own in facts.values() for fact in own))
        rows = [
            {"cell": name, **{k: own.get(k, "") for k in names}, "path": cells[name].path}
            for name, own in facts.items()
        ]
        return cls.of_rows(rows, settings, [*usual, *given])

    @classmethod
    def of_rows(cls, rows: Rows, settings: GroupSettings, offered: Sequence[str]) -> Self:
        names = _names_in(rows)
        by = list(dict.fromkeys(map(fact_name, settings.by)))
        bird = fact_name(settings.bird) if settings.bird else None
        for name in (each for each in [*by, bird] if each and each not in names):
            raise InputError(
                f"the cells have no fact {name!r}; "
                + (f"they have {listed(names, 12)}, and " if names else "")
                + "--facts gives a table or a pattern with others"
            )
        bird = bird or next((name for name in BIRD_FACTS if name in names), None)
        for name in by:
            if name == bird:
                raise InputError(
                    f"{name} names the birds, so it makes no groups; give another fact"
                )
            if (n := len(groups_of(rows, name))) > _MOST_GROUPS:
                raise InputError(f"{name} makes {n} groups; give a fact with up to {_MOST_GROUPS}")
        offered = [k for k in dict.fromkeys(offered) if k in names and k not in (bird, SESSION)]
        if not by:
            by = [
                k
                for k in offered
                if k != RF_FACT and 1 < len(groups_of(rows, k)) <= _MOST_USUAL_GROUPS
            ]
            if settings.facts and (idle := [name for name in offered if name not in by]):
                warn(
                    f"No groups are made of {listed(idle, 8)}, for lack of 2 to "
                    f"{_MOST_USUAL_GROUPS} different values. --by names the facts to compare by."
                )
        for name in filter(None, [*by, bird] if by else []):
            note_alike(f"values of {name}", groups_of(rows, name), warn)
        return cls(rows, by, bird)

    def compared(self, cells: Rows) -> list[Difference]:
        return differences(with_facts(cells, self.facts), self.by, self.bird, usual_measures(cells))

    def tables(self) -> dict[str, Rows]:
        """One cell without facts has no groups, now or later."""
        return {"facts": self.facts} if len(self.facts) > 1 or self.names else {}

    @property
    def names(self) -> list[str]:
        return _names_in(self.facts)

    def sessions(self) -> dict[str, object]:
        """Birds may number their sessions alike."""
        known = (row for row in self.facts if row.get(SESSION))
        return {row["cell"]: (row.get(self.bird or ""), row[SESSION]) for row in known}


def _names_in(facts: Rows) -> list[str]:
    return [name for row in facts[:1] for name in row if name not in ("cell", "path")]


def named_facts(settings: GroupSettings) -> set[str]:
    """The facts that the settings will use, if the files have them."""
    birds = (
        [settings.bird] if settings.bird else BIRD_FACTS if settings.by or settings.facts else ()
    )
    return set(map(fact_name, [*settings.by, *birds]))
