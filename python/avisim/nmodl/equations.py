"""A mod file's equations in continuous time, as the text that cpp/src/mechanisms reads.

Each block is run once, with an input "@name" for whatever an earlier block left in a variable. What
the currents and ions need of those inputs then turns out to be a state, a function of the states,
or a value that INITIAL fixed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from avisim import _core
from avisim._core import Formula
from avisim.nmodl.arithmetic import DT, UNSET, ZERO
from avisim.nmodl.declarations import NEURONS_OWN, Declarations, kind_of, name_of
from avisim.nmodl.solving import Solving
from avisim.nmodl.source import ModFile, UntranslatableError, assignment_to
from avisim.nmodl.updates import builds_on, is_kept_only_at_points, without_rounding


@dataclass(frozen=True)
class Equations:
    """An `obstacle` says what cannot be translated and where. With one, the rest is empty.

    NEURON keeps one copy of a GLOBAL or a TABLE. The equations therefore hold only if each name in
    `shared` has one value at all places; its entry says why.
    """

    text: str
    parameters: frozenset[str]
    shared: dict[str, str]
    obstacle: str = ""


@lru_cache(maxsize=256)
def equations_of(mod: ModFile, skips_c: bool = False) -> Equations:
    """Only for our own files is it known that their C does not change their equations."""
    try:
        return _Translation(Declarations(mod, skips_c)).equations()
    except UntranslatableError as error:
        return Equations("", frozenset(), {}, mod.located(error))
    except RecursionError:
        deep = UntranslatableError("its expressions or branches are nested too deeply", "^")
        return Equations("", frozenset(), {}, mod.located(deep))


def _earlier(variable: str) -> Formula:
    return Formula.input(f"@{variable}")


class _Translation:
    def __init__(self, file: Declarations) -> None:
        self.file = file
        self.faults: dict[str, UntranslatableError] = {}
        self.parameters = {
            file.neuron_name(name): each
            for name, each in file.variables.items()
            if each.kind != "state" and not each.hidden
        }
        self.initial = self._run_initial()
        self.currents = self._run("BREAKPOINT")
        self.solved = self._run()
        for statement in self.currents.solved:
            self.solved.solve(statement)
        self.meanings: dict[str, Formula | None] = {}
        # Each state's name in the equations, and its variable.
        self.states: list[tuple[str, str]] = []
        self.shared: dict[str, str] = {}
        self.arguments: list[tuple[str, Formula, Formula]] = []
        self.received = self._run_net_receive()

    def _given(self) -> dict[str, Formula]:
        """NEURON gives each block its own copy of these."""
        read = self.file.read - set(self.file.written)
        return {name: Formula.input(name) for name in [*NEURONS_OWN, *read]}

    def _run(self, block: str = "", values: dict[str, Formula] | None = None) -> Solving:
        values = values or {name: _earlier(name) for name in self.file.variables}
        run = Solving(self.file, values | self._given(), self.faults)
        if block in self.file.blocks:
            run.call(block)
        return run

    def _run_initial(self) -> Solving:
        """Twice, since some files use a value before they set it, and are right from then on."""
        first = {}
        for name, variable in self.file.variables.items():
            source = name.partition("[")[0] + "0" if variable.kind == "state" else name
            start, usual = (
                self.file.neuron_name(source),
                self.file.constants.get(source, variable.usual),
            )
            first[name] = Formula.input(start) if start in self.parameters else Formula(usual)
        first |= {name: Formula.input(name) for name in self.file.written}
        left = self._run("INITIAL", first).values
        kept = {
            name: left[name]
            for name, variable in self.file.variables.items()
            if variable.kind == "assigned" and name not in self.file.written
        }
        return self._run("INITIAL", first | kept)

    def _run_net_receive(self) -> Solving:
        run = self._run()
        if not (block := self.file.blocks.get("NET_RECEIVE")):
            return run
        names = [name_of(each) for each in block.parameters]
        inputs = {name: Formula.input(f"{self.file.mod.name}.{name}:argument") for name in names}
        first = self._run(values=dict(self.initial.values))
        with first.within(
            "NET_RECEIVE", dict.fromkeys(names, ZERO) | {name: inputs[name] for name in names[:1]}
        ):
            for statement in block.statement_block.statements:
                if kind_of(inner := getattr(statement, "expression", statement)) == "InitialBlock":
                    first.run(inner.statement_block)
            starts = [first.local(name) for name in names]
            for name in self.file.variables:
                if first.values[name] != self.initial.values[name]:
                    reason = f"the start of {name} depends on its connections"
                    self.initial.values[name] = first.fault(reason, assignment_to(name))
        run.values["flag"], run.can_send = Formula.input("flag"), True
        with run.within("NET_RECEIVE", inputs):
            run.run_body(block.statement_block)
            for name, start in zip(names, starts, strict=True):
                self.arguments.append((inputs[name].name, start, run.local(name)))
        return run

    def _after_step(self, variable: str) -> Formula:
        """What the solved blocks and then the rest of BREAKPOINT leave in it."""
        return self.currents.values[variable].substituted(
            {_earlier(name): self.solved.values[name] for name in self.file.variables}
        )

    def _is_state(self, variable: str) -> bool:
        update, own = self._after_step(variable), _earlier(variable)
        if variable + "'" in self.solved.values or self.received.values[variable] != own:
            return own.name in update.inputs
        return builds_on(update, own, with_conditions=True)

    def _is_fixed(self, formula: Formula) -> bool:
        return formula.inputs <= {*self.parameters, "celsius", "diam", "area", "dt"}

    def _checked(self, formula: Formula) -> Formula:
        for name in sorted(formula.inputs & self.faults.keys()):
            raise self.faults[name]
        return formula

    def _resolved(self, formula: Formula) -> Formula:
        earlier = sorted(name[1:] for name in self._checked(formula).inputs if name[0] == "@")
        return formula.substituted({_earlier(name): self._meaning(name) for name in earlier})

    def _meaning(self, variable: str) -> Formula:
        if variable not in self.meanings:
            self.meanings[variable] = None
            self.meanings[variable] = found = self._first_meaning(variable)
            self._note_sharing(variable, found)
        if (meaning := self.meanings[variable]) is None:
            reason = f"{variable} depends on its own value of two steps ago"
            raise UntranslatableError(reason, assignment_to(variable))
        return meaning

    def _first_meaning(self, variable: str) -> Formula:
        update, own = self._after_step(variable), _earlier(variable)
        if self._is_state(variable):
            return self._new_state(variable)
        if self.received.values[variable] != own:
            reason = f"an event sets {variable} for one time step"
            raise UntranslatableError(reason, assignment_to(variable), "NET_RECEIVE")
        if update == Formula.input("t"):
            reason = f"{variable} keeps the time of the last step"
            raise UntranslatableError(reason, assignment_to(variable))
        if own.name not in update.inputs:
            return self._resolved(update)
        # Some way through the file leaves it as it was.
        choices = [p for p in _core.parts_of([update]) if p.op == "select" and own.name in p.inputs]
        conditions = {each.operands[0]: self._resolved(each.operands[0]) for each in choices}
        if all(map(self._is_fixed, conditions.values())):
            start = self._checked(self.initial.values[variable])
            stale = start if self._is_fixed(start) else self._new_state(variable, is_held=True)
        elif is_kept_only_at_points(update.substituted(conditions), own, self._usual_values()):
            stale = UNSET
        else:
            reason = f"{variable} keeps a value from an earlier step"
            raise UntranslatableError(reason, assignment_to(variable))
        return self._resolved(update.substituted({own: stale}))

    def _usual_values(self) -> dict[str, float]:
        return {name: each.usual for name, each in self.parameters.items()} | {"celsius": 6.3}

    def _new_state(self, variable: str, is_held: bool = False) -> Formula:
        name = self.file.neuron_name(variable)
        if is_held or self.file.variables[variable].kind == "parameter" or name in self.parameters:
            name += ":held" if is_held else ":state"
        self.states.append((name, variable))
        return Formula.input(name)

    def _note_sharing(self, variable: str, value: Formula) -> None:
        if self.file.variables[variable].is_global:
            reason = f"all places share {variable}, which differs between them"
            error = UntranslatableError(reason, assignment_to(variable))
            self._require_even(value, error)
            own = Formula.input(self.file.neuron_name(variable))
            if builds_on(self.initial.values[variable], own, with_conditions=False):
                # INITIAL changes it once for each place.
                self._require_even(_earlier(variable), error)

    def _require_even(self, value: Formula, error: UntranslatableError) -> None:
        for name in sorted(value.inputs - {"celsius", "dt", "t"}):
            if name not in self.parameters or not self.parameters[name].is_global:
                self.shared.setdefault(name, self.file.mod.located(error))

    def _at_currents(self, variable: str) -> Formula:
        """Its value when NEURON has just computed the currents."""
        formula, solved = self.currents.values[variable], {}
        for name in sorted(each[1:] for each in formula.inputs if each[0] == "@"):
            if _earlier(name).name not in self._after_step(name).inputs:
                solved[_earlier(name)] = self._resolved(self.solved.values[name])
                self._note_sharing(name, solved[_earlier(name)])
        return self._resolved(formula.substituted(solved))

    def _state_entry(self, name: str, variable: str) -> list[str | Formula]:
        now, start = Formula.input(name), self._checked(self.initial.values[variable])
        if name.endswith(":held"):
            return ["state", name, start, ZERO, now, now]
        update = self._resolved(self._after_step(variable))
        slope = self._resolved(self.solved.values.get(variable + "'", ZERO)) + update.derivative(DT)
        limited = without_rounding(update.substituted({DT: ZERO}), now)
        if limited is None or without_rounding(self._with_lags(variable), now) is None:
            reason = f"{variable} changes by an amount that does not shrink with the step"
            raise UntranslatableError(reason, assignment_to(variable))
        # NEURON computes the currents twice a step.
        if self.file.currents and "dt" in self._at_currents(variable).inputs:
            raise UntranslatableError(
                f"it advances {variable} among its currents", assignment_to(variable)
            )
        if variable in self.solved.conserved:
            limited = self._resolved(self.solved.conserved[variable])
        return [
            "state",
            name,
            start,
            slope,
            limited,
            self._resolved(self.received.values[variable]),
        ]

    def _with_lags(self, variable: str) -> Formula:
        """A step of no length, with an error in each value that is a step old, as in v - v_old."""
        update, lags = self._after_step(variable), {}
        for name in sorted(each[1:] for each in update.inputs if each[0] == "@"):
            if not self._is_state(name) and not self._is_fixed(
                self._meaning(name).substituted({DT: ZERO})
            ):
                lags[_earlier(name)] = self._meaning(name) + Formula.input(f"?{name}")
        return self._resolved(update.substituted(lags)).substituted({DT: ZERO})

    def _check_table(self, procedure: str, exact: Formula) -> None:
        if not self._is_fixed(exact):
            reason = "its TABLE depends on a value that changes in time"
            raise UntranslatableError(reason, r"\bTABLE\b", procedure)
        reason = "its one TABLE depends on a value that differs between places"
        self._require_even(exact, UntranslatableError(reason, r"\bTABLE\b", procedure))

    def _entries(self) -> Iterator[list[str | Formula]]:
        file = self.file
        for variable, (ion, sign) in file.currents.items():
            hint = self.currents.conductances.get(ion)
            is_alone = sum(other == ion for other, _ in file.currents.values()) == 1
            conductance = self._at_currents(hint.name[1:]) if hint and is_alone else "-"
            yield ["current", ion or "-", Formula(sign) * self._at_currents(variable), conductance]
        for name in file.written:
            yield ["written", name, self._checked(self.initial.values[name]), self._meaning(name)]
        for name, start, received in self.arguments:
            yield ["argument", name, self._checked(start), self._resolved(received)]
        for event in self.received.self_events:
            yield ["self_event", *map(self._resolved, event)]
        for run in (self.initial, self.solved, self.currents, self.received):
            for name, exact in run.tabled:
                self._check_table(name, self._resolved(exact))
        # The list grows as states turn out to need others.
        for name, variable in self.states:
            yield self._state_entry(name, variable)

    def equations(self) -> Equations:
        file = self.file
        if file.mod.is_point and file.written:
            raise UntranslatableError("a point process sets a concentration", r"\bWRITE\b")
        entries = [
            [each.substituted({DT: ZERO}) if isinstance(each, Formula) else each for each in entry]
            for entry in self._entries()
        ]
        parts = _core.parts_of(
            [each for entry in entries for each in entry if isinstance(each, Formula)]
        )
        used = {part.name for part in parts}
        if file.mod.is_point and (read := sorted(used & {f"i{ion}" for ion in file.ions})):
            raise UntranslatableError(
                f"a point process reads {read[0]}", rf"\bREAD\b.*\b{read[0]}\b"
            )
        parameters = {name: each.usual for name, each in self.parameters.items() if name in used}
        numbers = {part: str(number) for number, part in enumerate(parts)}
        words = [
            file.mod.name,
            *["point"] * file.mod.is_point,
            *(f"ion {ion}" for ion in file.ions),
        ]
        words += [f"parameter {name} {usual!r}" for name, usual in parameters.items()]
        for part in parts:
            leaf = [part.name or repr(part.constant)]
            words.append(" ".join([part.op, *([numbers[each] for each in part.operands] or leaf)]))
        words += [" ".join(numbers.get(each, each) for each in entry) for entry in entries]  # type: ignore[arg-type]
        return Equations("\n".join(words), frozenset(parameters), self.shared)
