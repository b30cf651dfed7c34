"""The layers of docs/architecture.md, and the promise that what is public stays."""

import ast
import graphlib
import re
from pathlib import Path

import public_face

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "python/avisim"


def depths(heading):
    """For each name in the first column of the page's table, the number of its row."""
    table = (ROOT / "docs/architecture.md").read_text().partition(f"| `{heading}` |")[2]
    rows = table.partition("\n\n")[0].splitlines()[2:]
    return {n: i for i, row in enumerate(rows) for n in re.findall(r"`(\w+)`", row.split("|")[1])}


def python_imports():
    paths = {p.relative_to(PACKAGE.parent).with_suffix(""): p for p in PACKAGE.rglob("*.py")}
    modules = {".".join(name.parts).removesuffix(".__init__"): p for name, p in paths.items()}
    found = {}
    for module, path in modules.items():
        names = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, path
                inner = {f"{node.module}.{alias.name}" for alias in node.names}
                names |= {name if name in modules else node.module for name in inner}
        found[module] = names
    return found


def test_python_imports_point_down_and_make_no_circle():
    depth, imports = depths("python/avisim"), python_imports()
    ours = {m: {n for n in names if n.startswith("avisim.")} for m, names in imports.items()}
    for module, names in ours.items():
        for name in names if module != "avisim" else ():
            assert depth[name.split(".")[1]] >= depth[module.split(".")[1]], (module, name)
    graphlib.TopologicalSorter(ours).prepare()


def test_formats_and_plotting_keep_to_their_layers():
    homes = {
        "h5py": "io store icx",
        "soundfile": "io icx",
        "csv": "io",
        "matplotlib": "plot report analyses studies commands",
        "neuron": "nrn nmodl",
        "argparse": "cli",
    }
    for module, names in python_imports().items():
        for library in homes.keys() & {name.split(".")[0] for name in names}:
            assert module.split(".")[1] in homes[library].split(), (module, library)


def test_untyped_mappings_are_few():
    source = "".join(path.read_text() for path in PACKAGE.rglob("*.py"))
    assert len(re.findall(r"(?:dict|Mapping)\[\s*str,\s*Any\s*\]", source)) <= 60


def test_cpp_includes_point_down_and_know_neither_python_nor_neuron():
    depth = depths("cpp/src")
    for path in [*ROOT.glob("cpp/src/*/*"), *ROOT.glob("cpp/include/avisim/*/*")]:
        text, topic = path.read_text(), path.parent.name
        assert not re.search(r'#include [<"](nanobind|Python|nrn\w+|oc_ansi)', text), path
        for other in set(re.findall(r'#include "(?:avisim/)?(\w+)/', text)) - {topic, "with_core"}:
            assert depth[other] > depth[topic], (path, other)


def test_every_released_name_argument_and_flag_is_still_there():
    released = (Path(__file__).parent / "fixtures/released.txt").read_text().splitlines()
    now = set(public_face.lines())
    assert [line for line in released if not {line, line + ", optional"} & now] == []
