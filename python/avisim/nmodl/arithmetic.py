"""NMODL's operators and functions, as the core's formulas."""

import math
import operator
from collections.abc import Callable
from functools import partial

from avisim._core import Formula
from avisim.nmodl.declarations import FARADAY, GAS_CONSTANT

ZERO, ONE, UNSET = Formula(0), Formula(1), Formula(math.nan)
DT = Formula.input("dt")


def apply(op: str, *operands: Formula) -> Formula:
    return Formula.of(op, list(operands))


select, less, negation, exp, floor = (
    partial(apply, op) for op in ["select", "less", "negation", "exp", "floor"]
)


def truth(value: Formula) -> Formula:
    return value if value.op in ("less", "equal", "negation") else negation(negation(value))


def _remainder(x: Formula, y: Formula) -> Formula:
    whole = floor(apply("abs", x / y))
    return x - y * select(less(x / y, ZERO), -whole, whole)


def _ghk(v: Formula, inside: Formula, outside: Formula, charge: Formula) -> Formula:
    def eased(z: Formula) -> Formula:
        return select(
            less(apply("abs", z), Formula(1e-4)), ONE - z / Formula(2), z / (exp(z) - ONE)
        )

    kelvin = Formula.input("celsius") + Formula(273.15)
    z = charge * v * Formula(FARADAY / GAS_CONSTANT / 1000) / kelvin
    return Formula(FARADAY / 1000) * charge * (inside * eased(-z) - outside * eased(z))


OPERATORS: dict[str, Callable[[Formula, Formula], Formula]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": partial(apply, "power"),
    "<": less,
    ">": lambda a, b: less(b, a),
    "<=": lambda a, b: negation(less(b, a)),
    ">=": lambda a, b: negation(less(a, b)),
    "==": partial(apply, "equal"),
    "!=": lambda a, b: negation(apply("equal", a, b)),
    "&&": lambda a, b: select(a, truth(b), ZERO),
    "||": lambda a, b: select(a, ONE, truth(b)),
}
N_ARGUMENTS = dict.fromkeys(["fmin", "fmax", "pow", "fmod", "net_send", "state_discontinuity"], 2)
N_ARGUMENTS["nrn_ghk"] = 4
FUNCTIONS: dict[str, Callable[..., Formula]] = {
    **{name: partial(apply, name) for name in ["exp", "log", "sqrt", "floor"]},
    **{name: partial(apply, name) for name in ["sin", "cos", "atan", "tanh"]},
    "fabs": partial(apply, "abs"),
    "fmin": partial(apply, "minimum"),
    "fmax": partial(apply, "maximum"),
    "pow": partial(apply, "power"),
    "ceil": lambda x: -floor(-x),
    "fmod": _remainder,
    "log10": lambda x: apply("log", x) / Formula(math.log(10)),
    "tan": lambda x: apply("sin", x) / apply("cos", x),
    "cosh": lambda x: (exp(x) + exp(-x)) / Formula(2),
    "sinh": lambda x: (apply("expm1", x) - apply("expm1", -x)) / Formula(2),
    "nrn_ghk": _ghk,
    # Nothing listens, since a cell has no NetCons of its own.
    "net_event": lambda _: ZERO,
}
