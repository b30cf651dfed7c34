"""Writes the type stub of the compiled module: python core_stub.py MODULE_FILE STUB_FILE"""

import re
import sys
from importlib import util
from pathlib import Path

from nanobind.stubgen import StubGen

IMPORTS = "from typing import Any\nfrom avisim.icx.iccl_neuron import IcclNeuron\n"


def _type_of(values: list[object] | tuple[object, ...]) -> str:
    kinds = [type(each).__name__ for each in values]
    return f"list[{kinds[0]}]" if isinstance(values, list) else f"tuple[{', '.join(kinds)}]"


def main(module_file: Path, stub_file: Path) -> None:
    spec = util.spec_from_file_location("avisim._core", module_file)
    assert spec and spec.loader
    module = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    generator = StubGen(module)
    generator.put(module)
    # A dict holds the fields of a record, which are of many types. The Python face types those.
    text = re.sub(r"\bdict\b(?![\[(])", "dict[str, Any]", generator.get())
    text = re.sub(r"avisim(/\w+)+", lambda path: path[0].replace("/", "."), text)
    text = re.sub(
        r"^(\w+): (list|tuple) =",
        lambda line: f"{line[1]}: {_type_of(getattr(module, line[1]))} =",
        text,
        flags=re.M,
    )
    modules = sorted(set(re.findall(r"(avisim(?:\.\w+)+)\.\w+", text)))
    text = "".join(f"import {name}\n" for name in modules) + text
    stub_file.write_text(IMPORTS + text, encoding="utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
