"""SOLVE statements, and the blocks that they name: KINETIC, LINEAR, DERIVATIVE and procedures."""

from collections.abc import Iterator

from avisim import _core
from avisim._core import Formula
from avisim.nmodl.arithmetic import ONE, ZERO
from avisim.nmodl.declarations import Declarations, Node, kind_of, name_of
from avisim.nmodl.execution import Execution
from avisim.nmodl.source import UntranslatableError

# NEURON finds a steady state by one implicit step of this many ms.
_LONG_MS = Formula(1e9)


class Solving(Execution):
    """In BREAKPOINT, a SOLVE is only noted in `solved`, since NEURON runs those apart."""

    def __init__(
        self, file: Declarations, values: dict[str, Formula], faults: dict[str, UntranslatableError]
    ) -> None:
        super().__init__(file, values, faults)
        self.solved: list[Node] = []
        # What each CONSERVE statement makes of its last state.
        self.conserved: dict[str, Formula] = {}
        self._states = file.states
        self._adds_slopes = False
        self._schemes: set[str] = set()
        self._equations: list[Formula] = []

    def execute(self, statement: Node) -> None:
        kind = kind_of(statement)
        if kind == "ReactionStatement":
            self._react(statement)
        elif kind == "Conserve":
            self._conserve(statement)
        elif kind == "LinEquation":
            self._equations.append(self.value_of(statement.lhs) - self.value_of(statement.rhs))
        elif kind != "SolveBlock":
            super().execute(statement)
        elif self._within[-1] == "BREAKPOINT" and self._condition != ONE:
            raise self.refusal("its SOLVE depends on a condition", r"\bSOLVE\b")
        elif self._within[-1] == "BREAKPOINT" and not statement.steadystate:
            self.solved.append(statement)
        elif statement.steadystate or kind_of(self._block_of(statement)) == "LinearBlock":
            self._solve_for_states(name_of(self._block_of(statement)))
        elif self._within[-1] == "INITIAL" and kind_of(self._block_of(statement)) == "KineticBlock":
            # A short step leaves the states as they are, except that it enforces CONSERVE.
            self.solve(statement)
            self.values |= self.conserved
            self._take_slopes()
            self.conserved = {}
        else:
            raise self.refusal("it takes a time step outside BREAKPOINT", r"\bSOLVE\b")

    def _block_of(self, solve: Node) -> Node:
        if (name := name_of(solve.block_name)) not in self.file.blocks:
            raise self.refusal(f"it has no block {name}", rf"\bSOLVE\s+{name}\b")
        return self.file.blocks[name]

    def assign(self, target: Node, value: Formula) -> None:
        if self._adds_slopes and "'" in (key := self.key_of(target)):
            value += self.values.get(key, ZERO)
        super().assign(target, value)

    def _take_slopes(self) -> dict[str, Formula]:
        return {key: self.values.pop(key) for key in list(self.values) if "'" in key}

    def solve(self, statement: Node) -> None:
        """Leaves the states' slopes, or for a procedure their values a step later."""
        name, block = name_of(statement.block_name), self._block_of(statement)
        if kind_of(block) == "LinearBlock":
            return self._solve_for_states(name)
        if kind_of(block) == "NonLinearBlock":
            raise self.refusal("it has a NONLINEAR block", r"\bNONLINEAR\b")
        if kind_of(block) == "KineticBlock" and self._schemes - {name}:
            reason = "it solves several KINETIC blocks, which NEURON does not keep apart"
            raise UntranslatableError(reason, r"\bKINETIC\b", name)
        self._schemes |= {name} if kind_of(block) == "KineticBlock" else set()
        # Each SOLVE takes a step of its own, and with cnexp so does each equation.
        earlier = self._take_slopes()
        self._adds_slopes = bool(statement.method) and name_of(statement.method) == "cnexp"
        self.call(name)
        slopes = self._take_slopes()
        states = [Formula.input(f"@{key[:-1]}") for key in slopes]
        if kind_of(block) == "KineticBlock" and not all(
            s.is_linear_in(states) for s in slopes.values()
        ):
            raise UntranslatableError("its KINETIC scheme is not linear", r"\bKINETIC\b", name)
        self.values |= earlier | {
            key: earlier.get(key, ZERO) + each for key, each in slopes.items()
        }
        return None

    def _species_in(self, side: Node) -> Iterator[tuple[str, int]]:
        if kind_of(side) == "BinaryExpression":
            yield from self._species_in(side.lhs)
            yield from self._species_in(side.rhs)
        elif side:
            yield self.key_of(side.name), int(side.value.eval()) if side.value else 1

    def _react(self, reaction: Node) -> None:
        sides = [
            list(self._species_in(side)) if side else []
            for side in (reaction.reaction1, reaction.reaction2)
        ]
        fluxes = [
            self.value_of(rate) if rate else ZERO
            for rate in (reaction.expression1, reaction.expression2)
        ]
        if reaction.op.eval() == "<<":
            sides.reverse()
        for direction, species in enumerate(sides):
            for name, count in species:
                fluxes[direction] *= Formula.of("power", [self.values[name], Formula(count)])
        self.values["f_flux"], self.values["b_flux"] = fluxes
        for sign, species in zip((-1, 1), sides, strict=True):
            for name, count in species:
                if name in self._states or name in self.file.written:
                    slope = self.values.get(name + "'", ZERO)
                    self.values[name + "'"] = slope + Formula(sign * count) * (
                        fluxes[0] - fluxes[1]
                    )

    def _conserve(self, statement: Node) -> None:
        species = list(self._species_in(statement.react))
        last, weight = next(each for each in reversed(species) if each[0] not in self.conserved)
        rest = self.value_of(statement.expr)
        for name, count in species:
            if name != last:
                rest -= Formula(count) * self.values[name]
        self.conserved[last] = rest / Formula(weight)

    def _solve_for_states(self, name: str) -> None:
        """Sets the states from a LINEAR block, or to the steady state of any other."""
        before = {state: self.values[state] for state in self._states}
        unknown = {state: Formula.input(f"?{state}") for state in self._states}
        self.values |= unknown
        earlier = self._take_slopes()
        conserved, self.conserved, self._equations = self.conserved, {}, []
        self.call(name)
        equations = self._equations
        for state in self._states:
            slope = self.values.pop(state + "'", None)
            if state in self.conserved:
                equations.append(unknown[state] - self.conserved[state])
            elif slope is not None:
                equations.append((unknown[state] - before[state]) / _LONG_MS - slope)
        needed = set().union(*(each.inputs for each in equations))
        solved = [each for each in unknown.values() if each.name in needed]
        if len(solved) != len(equations) or not all(e.is_linear_in(solved) for e in equations):
            raise self.refusal(f"{name} has no linear solution", rf"\bSOLVE\s+{name}\b")
        rows = [[equation.derivative(each) for each in solved] for equation in equations]
        right = [-each.substituted(dict.fromkeys(solved, ZERO)) for each in equations]
        found = {unknown[state]: before[state] for state in self._states}
        found |= dict(zip(solved, _core.solve_linear(rows, right, pivoting=True), strict=True))
        self.values |= {key: value.substituted(found) for key, value in self.values.items()}
        self.values |= earlier
        self.conserved = conserved
