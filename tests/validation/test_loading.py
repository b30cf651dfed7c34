"""Building and loading the mechanisms where users really do."""

import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from support import compile_unoptimised, finish, run_python, slow, start_python

USE = """
import avisim as av
av.nrn.load_mechanisms()
av.nrn.load_mechanisms()
import neuron
cell = neuron.h.AviCMCell("phasic")
print(round(cell.rest(), 3), neuron.__file__)
"""
# As if avisim had one small mechanism, which links to the core.
USE_ONE = """
from avisim.nrn import cache
import neuron
neuron.h.nrn_load_dll(bytes(cache.built_library(["avi_icx_fit"])))
print(bool(neuron.h.name_declared("avi_icx_fit")), neuron.__file__)
"""
USERS_KLT = """
NEURON { SUFFIX klt USEION k READ ek WRITE ik RANGE gbar }
PARAMETER { gbar = 0.002 }
ASSIGNED { v ek ik }
BREAKPOINT { ik = gbar * (v - ek) }
"""


@pytest.mark.parametrize(
    ("code", "answer"), [(USE_ONE, True), slow(USE, -73.639)], ids=["one mechanism", "all"]
)
def test_two_processes_meet_an_empty_cache_under_spaces_without_activation(tmp_path, code, answer):
    site, cache, scratch = (tmp_path / f"my {name} é" for name in ["site", "cache", "scratch"])
    scratch.mkdir()
    shutil.copytree(Path(find_spec("neuron").origin).parent, site / "neuron", symlinks=True)
    for bundled in Path(find_spec("neuron").origin).parents[1].glob("neuron*libs"):
        shutil.copytree(bundled, site / bundled.name)
    (scratch / "nrnivmodl").write_text("#!/bin/sh\nexit 1\n")
    (scratch / "nrnivmodl").chmod(0o755)
    venv_bin = str(Path(sys.executable).parent)
    folders = [str(scratch), *(f for f in os.environ["PATH"].split(os.pathsep) if f != venv_bin)]
    environment = {"PYTHONPATH": site, "AVISIM_CACHE": cache, "TMPDIR": scratch}
    environment["PATH"] = os.pathsep.join(folders)

    processes = [start_python(code, cwd=scratch, **environment) for _ in range(2)]
    outputs = [finish(process) for process in processes]
    assert all(out.startswith(f"{answer} {site}") for out, _ in outputs)
    assert sum("compiling" in err for _, err in outputs) == 1
    assert len([path for path in cache.iterdir() if path.is_dir()]) == 1


@pytest.mark.slow
def test_beside_a_users_own_klt_and_compiled_folder(tmp_path):
    (tmp_path / "klt.mod").write_text(USERS_KLT)
    compile_unoptimised(cwd=tmp_path)
    before = sorted(tmp_path.rglob("*"))
    code = USE + "cell.soma.insert('klt'); print(cell.soma.gbar_klt, cell.soma.gbar_avi_klt)"
    assert run_python(code, cwd=tmp_path)[0].split()[-2:] == ["0.002", "0.00125"]
    assert sorted(tmp_path.rglob("*")) == before


def test_importing_compiles_nothing_and_missing_tools_are_named(tmp_path):
    code = """
        import sys, avisim as av
        [getattr(av, name) for name in av.__all__]
        assert "neuron" not in sys.modules
        try:
            av.nrn.load_mechanisms()
        except av.NeuronError as error:
            print(error)
    """
    out, _ = run_python(code, AVISIM_CACHE=tmp_path, PATH="", CXX=shutil.which("c++"))
    assert "need bash and make" in out
    assert not list(tmp_path.iterdir())
