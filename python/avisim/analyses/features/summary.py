"""The result of `avisim features` in words, and what its figures need."""

from avisim.report.chapter import shown
from avisim.support.rows import Row

_BRIEFLY = {
    "rest_mv": "rest {} mV",
    "input_resistance_mohm": "{} MΩ",
    "time_constant_ms": "time constant {} ms",
    "rheobase_pa": "rheobase {} pA",
    "threshold_mv": "threshold {} mV",
    "firing": "{}",
}


def describe(row: Row) -> str:
    texts = _BRIEFLY | (
        {"rheobase_pa": "rheobase at most {} pA"} if "rheobase_pa" in row["remarks"] else {}
    )
    parts = [text.format(shown(row[k])) for k, text in texts.items() if row[k] is not None]
    return f"{row['cell']}: {', '.join(parts) or 'it has neither steps nor spikes to measure'}"
