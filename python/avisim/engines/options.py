"""What a run asks of its engine."""

from dataclasses import dataclass

from avisim.errors import InputError
from avisim.support.checks import coerce_fields, require_known

ENGINES = ("fast", "odeint", "neuron")


@dataclass(frozen=True, kw_only=True)
class Options:
    engine: str = "fast"
    threshold_mv: float = -20.0
    record_voltage: bool = False
    record_currents: bool = False
    sample_ms: float = 0.1
    dt_ms: float | None = None
    tolerance: float = 1e-8

    def __post_init__(self) -> None:
        coerce_fields(self)
        require_known("engine", self.engine, ENGINES)
        if self.engine == "odeint" and self.dt_ms is not None:
            raise InputError("the odeint engine chooses its own steps; leave dt_ms out")
