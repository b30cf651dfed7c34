"""Runs a mod file's blocks on formulas in place of numbers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

from avisim._core import Formula
from avisim.nmodl.arithmetic import (
    DT,
    FUNCTIONS,
    N_ARGUMENTS,
    ONE,
    OPERATORS,
    UNSET,
    ZERO,
    apply,
    floor,
    negation,
    select,
)
from avisim.nmodl.declarations import Declarations, Node, keyword_of, kind_of, name_of
from avisim.nmodl.source import UntranslatableError, assignment_to

# Over all loops and calls. Real files take a few hundred.
_MOST_STATEMENTS = 100_000
_DEEPEST_CALL = 40
_READ_ONLY = ("t", "dt", "celsius", "diam", "area")
_WITHOUT_EFFECT: tuple[str, ...] = ("UnitState", "LineComment", "BlockComment", "TableStatement")
_WITHOUT_EFFECT += ("MutexLock", "MutexUnlock")


class SelfEvent(NamedTuple):
    happens: Formula
    delay_ms: Formula
    flag: Formula


class Execution:
    """`values` has each variable's formula. A state's slope is the variable "m'".

    A value that cannot be told becomes an input named in `faults`, and matters only if it is used.
    """

    def __init__(
        self, file: Declarations, values: dict[str, Formula], faults: dict[str, UntranslatableError]
    ) -> None:
        self.file, self.values, self.faults = file, values, faults
        self.can_send = False
        self.self_events: list[SelfEvent] = []
        # By the ion, or "".
        self.conductances: dict[str, Formula] = {}
        # What each TABLE holds, by the name of its procedure.
        self.tabled: list[tuple[str, Formula]] = []
        self._scopes: list[dict[str, str]] = []
        self._within: list[str] = [""]
        self._condition = ONE
        # For each `return` in the present procedure: when it is reached, and the values by then.
        self._returns: list[tuple[Formula, dict[str, Formula]]] = []
        self._numbers = count()

    def refusal(self, reason: str, pattern: str) -> UntranslatableError:
        return UntranslatableError(reason, pattern, self._within[-1])

    def fault(self, reason: str, pattern: str) -> Formula:
        name = f"!{len(self.faults)}"
        self.faults[name] = self.refusal(reason, pattern)
        return Formula.input(name)

    @contextmanager
    def within(self, name: str, arguments: dict[str, Formula]) -> Iterator[None]:
        """A procedure sees its own arguments, and not the caller's local variables."""
        if len(self._within) > _DEEPEST_CALL:
            raise self.refusal(f"{name} calls itself without end", rf"\b{name}\s*\(")
        scopes, self._scopes = self._scopes, [{}]
        self._within.append(name)
        for argument, value in arguments.items():
            self.values[self._new_local(argument)] = value
        yield
        self._scopes = scopes
        self._within.pop()

    def _new_local(self, name: str) -> str:
        self._scopes[-1][name] = f"{name} {next(self._numbers)}"
        return self._scopes[-1][name]

    def local(self, name: str) -> Formula:
        return self.values[self._scopes[0][name]]

    def run_body(self, block: Node) -> None:
        """A procedure's, which a `return` may leave early."""
        outer, first = self._returns, len(self._returns)
        self._returns = list(outer)
        self.run(block)
        for is_reached, values in reversed(self._returns[first:]):
            self._join(is_reached, values)
        self._returns = outer

    def run(self, block: Node) -> None:
        statements = [each for each in block.statements if kind_of(each) not in _WITHOUT_EFFECT]
        if next(self._numbers) > _MOST_STATEMENTS:
            raise self.refusal("a loop has too many rounds", r"\b(FROM|while|WHILE)\b")
        self._scopes.append({})
        for statement in statements:
            if kind_of(statement) == "Verbatim":
                self._pass_over(statement, len(self._scopes) == 2 and statement is statements[-1])
            else:
                self.execute(statement)
        self._scopes.pop()

    def _pass_over(self, verbatim: Node, is_last: bool) -> None:
        if "return" not in self.file.idle_c_in(verbatim, self._within[-1]):
            return
        kind = kind_of(self.file.blocks[self._within[-1]])
        if kind in ("ProcedureBlock", "NetReceiveBlock"):
            self._returns += [] if is_last else [(self._condition, dict(self.values))]
        elif kind == "FunctionBlock" or not is_last:
            raise self.refusal("a VERBATIM block returns early", r"VERBATIM\s+return")

    def assign(self, target: Node, value: Formula) -> None:
        key = self.key_of(target)
        if key in _READ_ONLY or key in self.file.constants:
            raise self.refusal(f"it changes {key}", assignment_to(key))
        self.values[key] = value

    def execute(self, statement: Node) -> None:
        kind = kind_of(statement)
        if kind in ("ExpressionStatement", "ProtectStatement", "DiffEqExpression"):
            self.execute(statement.expression)
        elif kind == "BinaryExpression":
            self.assign(statement.lhs, self.value_of(statement.rhs))
        elif kind == "WrappedExpression":
            self.value_of(statement)
        elif kind == "LocalListStatement":
            for variable in statement.variables:
                self._new_local(name_of(variable))
        elif kind == "IfStatement":
            branches = [
                (each.condition, each.statement_block) for each in [statement, *statement.elseifs]
            ]
            self._choose(branches, statement.elses)
        elif kind == "FromStatement":
            self._count(statement)
        elif kind == "WhileStatement":
            while self._whole(statement.condition, r"\b(while|WHILE)\b"):
                self.run(statement.statement_block)
        elif kind == "ConductanceHint":
            ion = name_of(statement.ion) if statement.ion else ""
            self.conductances[ion] = Formula.input(f"@{name_of(statement.conductance)}")
        elif kind != "InitialBlock":
            keyword = keyword_of(statement)
            raise self.refusal(f"it has a {keyword} statement", keyword)

    def _choose(self, branches: Sequence[tuple[Node, Node]], otherwise: Node) -> None:
        """Runs both ways, and joins what they leave."""
        if not branches:
            if otherwise:
                self.run(otherwise.statement_block)
            return
        holds = self.value_of(branches[0][0])
        before, outer = self.values, self._condition
        self.values, self._condition = dict(before), select(holds, outer, ZERO)
        if holds.constant != 0:
            self.run(branches[0][1])
        yes = self.values
        self.values, self._condition = before, select(holds, ZERO, outer)
        if not holds.constant:
            self._choose(branches[1:], otherwise)
        self._condition = outer
        self._join(holds, yes)

    def _join(self, holds: Formula, yes: dict[str, Formula]) -> None:
        no = self.values
        for key in yes | no:
            missing = ZERO if "'" in key else UNSET
            no[key] = select(holds, yes.get(key, missing), no.get(key, missing))

    def _count(self, loop: Node) -> None:
        first, last = (self._whole(getattr(loop, end), r"\bFROM\b") for end in ("from", "to"))
        step = self._whole(loop.increment, r"\bFROM\b") if loop.increment else 1
        self._scopes.append({})
        key = self._new_local(name_of(loop))
        for number in range(first, last + 1, max(step, 1)):
            self.values[key] = Formula(number)
            self.run(loop.statement_block)
        self._scopes.pop()

    def _whole(self, node: Node, pattern: str) -> int:
        value = self.value_of(node).constant
        if value is None or not abs(value) < _MOST_STATEMENTS:
            raise self.refusal("a loop or an index depends on a variable", pattern)
        return int(value)

    def key_of(self, node: Node) -> str:
        """The entry in `values` of a variable, an array's element, or the slope of either."""
        inner = node.name if kind_of(node) == "VarName" else node
        index = inner.length if kind_of(inner) == "IndexedName" else None
        inner = inner.name if index else inner
        name = str(inner.value.eval())
        key = next((scope[name] for scope in reversed(self._scopes) if name in scope), name)
        if index:
            element = self._whole(index, rf"{name}\s*\[")
            key += f"[{element}]"
        if kind_of(inner) == "PrimeName" and inner.order.eval() != 1:
            raise self.refusal("it has a second derivative", "''")
        return key + "'" * (kind_of(inner) == "PrimeName")

    def value_of(self, node: Node) -> Formula:
        kind = kind_of(node)
        if kind in ("WrappedExpression", "ParenExpression"):
            return self.value_of(node.expression)
        if kind in ("Double", "Integer", "DoubleUnit"):
            return Formula(self.file.number_in(node.value if kind == "DoubleUnit" else node))
        if kind == "UnaryExpression":
            operand = self.value_of(node.expression)
            return -operand if node.op.eval() == "-" else negation(operand)
        if kind == "BinaryExpression":
            left, right = self.value_of(node.lhs), self.value_of(node.rhs)
            if (
                node.op.eval() == "/"
                and "dt" in right.inputs
                and right.substituted({DT: ZERO}) == ZERO
            ):
                return self.fault("it divides by the time step", r"/[\s(]*dt\b")
            return OPERATORS[node.op.eval()](left, right)
        if kind == "String":
            return self.fault("it computes with a string", '"')
        if kind == "FunctionCall":
            return self._call(name_of(node), node.arguments)
        key = self.key_of(node)
        if key in self.values or " " in key:
            return self.values.get(key, UNSET)
        if key in self.file.constants:
            return Formula(self.file.constants[key])
        return self.fault(f"{key} is unknown", rf"\b{name_of(node)}\b")

    def _call(self, name: str, arguments: Sequence[Node]) -> Formula:
        given = [self.value_of(each) for each in arguments]
        block, call = self.file.blocks.get(name), rf"\b{name}\s*\("
        if name == "printf":
            return ZERO
        if not (block or name in FUNCTIONS or name in N_ARGUMENTS or name == "at_time"):
            raise self.refusal(f"it calls {name}", call)
        if len(given) != (
            len(getattr(block, "parameters", [])) if block else N_ARGUMENTS.get(name, 1)
        ):
            raise self.refusal(f"it calls {name} with {len(given)} arguments", call)
        if block:
            tables = [s for s in block.statement_block.statements if kind_of(s) == "TableStatement"]
            if tables and given and self.file.mod.uses_tables:
                return self._look_up(name, tables[0], given[0])
            return self.call(name, given)
        if name == "state_discontinuity":
            self.assign(arguments[0], given[1])
        elif name == "at_time":
            # By itself it only tells CVODE where to stop.
            return self.fault("it uses the value of at_time, which lasts for one time step", call)
        elif name != "net_send":
            return FUNCTIONS[name](*given)
        elif self.can_send:
            happens = self._condition
            for has_returned, _ in self._returns:
                happens = select(has_returned, ZERO, happens)
            self.self_events.append(SelfEvent(happens, *given))
        else:
            raise self.refusal("it calls net_send before any spike has come", call)
        return ZERO

    def call(self, name: str, given: Sequence[Formula] = ()) -> Formula:
        block = self.file.blocks[name]
        names = [name_of(each) for each in getattr(block, "parameters", [])]
        result = {name: ZERO} if kind_of(block) == "FunctionBlock" else {}
        with self.within(name, result | dict(zip(names, given, strict=False))):
            self.run_body(block.statement_block)
            return self.local(name) if result else ZERO

    def _look_up(self, name: str, table: Node, argument: Formula) -> Formula:
        """A TABLE is part of the model: it interpolates, and holds its ends' values beyond them."""
        with self.within(name, {}):
            low, high, size = (self.value_of(getattr(table, end)) for end in ("from", "to", "with"))
        width = (high - low) / size
        position = apply("minimum", apply("maximum", (argument - low) / width, ZERO), size)
        row = apply("minimum", floor(position), size - ONE)
        probe = Formula.input(f"?{next(self._numbers)}")

        def interpolated(exact: Formula) -> Formula:
            # Any input that is the same everywhere will do, but a number would drop branches.
            self.tabled.append((name, exact.substituted({probe: Formula.input("celsius")}) + width))
            left, right = (
                exact.substituted({probe: low + each * width}) for each in (row, row + ONE)
            )
            return left + (position - row) * (right - left)

        result = self.call(name, [probe])
        listed = set(map(name_of, table.table_vars))
        for key, value in list(self.values.items()):
            if probe.name not in value.inputs or " " in key:
                continue
            if key.partition("[")[0] in listed:
                self.values[key] = interpolated(value)
            else:
                self.values[key] = self.fault(f"its TABLE leaves out {key}", r"\bTABLE\b")
        return interpolated(result)
