"""A mechanism's variables in NEURON, by name. An array's elements are named as in "g_x[0]"."""

from typing import Any

GLOBAL, PARAMETER, ASSIGNED, STATE = -1, 1, 2, 3


def variables_of(mechanism: str, kind: int) -> list[str]:
    from neuron import h

    standard, name = h.MechanismStandard(mechanism, kind), h.ref("")
    sizes = {}
    for i in range(int(standard.count())):
        size = int(standard.name(name, i))
        sizes[name[0]] = size
    return [f"{n}[{i}]" if size > 1 else n for n, size in sizes.items() for i in range(size)]


def read_variable(owner: Any, name: str) -> float:
    array, bracket, index = name.partition("[")
    return float(getattr(owner, array)[int(index[:-1])] if bracket else getattr(owner, name))


def set_variable(owner: Any, name: str, value: float) -> None:
    array, bracket, index = name.partition("[")
    if bracket:
        getattr(owner, array)[int(index[:-1])] = value
    else:
        setattr(owner, name, value)


def reference_to(owner: Any, name: str) -> Any:
    array, bracket, index = name.partition("[")
    found = getattr(owner, f"_ref_{array}")
    return found[int(index[:-1])] if bracket else found
