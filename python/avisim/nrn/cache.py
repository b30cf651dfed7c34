"""Compiles the mechanisms on first use, into a cache that many processes can share."""

import fcntl
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Collection
from pathlib import Path

from avisim.errors import NeuronError
from avisim.nrn.toolchain import (
    CORE_LIBRARY,
    LIBRARY_SUFFIX,
    SHARE,
    Toolchain,
    find_toolchain,
    require_build_tools,
)

_LIBRARY = "libnrnmech" + LIBRARY_SUFFIX
# By the name that shows it to be loaded, each mechanism's file. avi_core.mod is not among them,
# since these builds link to the whole core.
MOD_FILES = {
    **{f"avi_{name}": f"avi_{name}.mod" for name in ["na", "kht", "ka", "klt", "ih", "ks"]},
    "AviSTRF": "avi_strf.mod",
    "AviNMDA": "avi_nmda.mod",
    "AviICcl": "avi_iccl.mod",
    "AviBinaural": "avi_binaural.mod",
    "AviSpikeSource": "avi_spike_source.mod",
    "avi_icx_fit": "avi_icx.mod",
}


def library_path(toolchain: Toolchain, mechanisms: Collection[str] = MOD_FILES) -> Path:
    """Where the library for these sources, this NEURON and this compiler belongs."""
    key = hashlib.sha256(repr((toolchain, str(CORE_LIBRARY), platform.machine())).encode())
    for source in _sources_of(mechanisms):
        key.update(source.name.encode() + source.read_bytes())
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    root = Path(os.environ.get("AVISIM_CACHE") or user_cache / "avisim").absolute()
    return root / f"mechanisms-{key.hexdigest()[:16]}" / _LIBRARY


def built_library(mechanisms: Collection[str] = MOD_FILES) -> Path:
    toolchain = find_toolchain()
    library = library_path(toolchain, mechanisms)
    if library.exists():
        return library
    require_build_tools()
    folder = library.parent
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with folder.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not library.exists():
                print("avisim: compiling the NEURON mechanisms, once", file=sys.stderr)
                _install(toolchain, _sources_of(mechanisms), folder)
    except OSError as error:
        raise NeuronError(
            f"the mechanisms cannot be built into {folder.parent} ({error}); set AVISIM_CACHE to a "
            "folder that you can write to"
        ) from None
    return library


def _sources_of(mechanisms: Collection[str]) -> list[Path]:
    return sorted(SHARE / "mod" / MOD_FILES[name] for name in mechanisms)


def _install(toolchain: Toolchain, sources: list[Path], folder: Path) -> None:
    staging = folder.with_suffix(".partial")
    for stale in [staging, folder]:
        shutil.rmtree(stale, ignore_errors=True)
    with tempfile.TemporaryDirectory(prefix="avisim-") as scratch:
        compiled = _compile(toolchain, sources, Path(scratch))
        staging.mkdir()
        shutil.copy(compiled, staging)
    (staging / CORE_LIBRARY.name).symlink_to(CORE_LIBRARY)
    staging.rename(folder)


def _compile(toolchain: Toolchain, sources: list[Path], scratch: Path) -> Path:
    # NEURON's makefile splits paths at spaces, so it gets only short relative links.
    (scratch / "mod").mkdir()
    for source in sources:
        shutil.copyfile(source, scratch / "mod" / source.name)
    (scratch / "nrn").symlink_to(toolchain.neuron_prefix)
    (scratch / CORE_LIBRARY.name).symlink_to(CORE_LIBRARY)
    beside = "@loader_path" if sys.platform == "darwin" else "'$$ORIGIN'"
    # Run directly, nrnivmodl needs neither the perl nor the libpython that PyPI's wrapper asks for.
    command = ["bash", "nrn/bin/nrnivmodl", "-loadflags", f"-L.. -lavisim -Wl,-rpath,{beside}"]
    environment = os.environ | {
        "NRNHOME": "../nrn",
        "CXX": toolchain.compiler,
        # NEURON is loaded by the time the library is, so it needs no path to NEURON.
        "MAKEFLAGS": "NRNLIB_RPATH_FLAGS=",
    }
    run = subprocess.run(
        [*command, "-incflags", "-DAVISIM_LIBRARY", "mod"],
        cwd=scratch,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        check=False,
    )
    compiled = next(scratch.glob(f"*/{_LIBRARY}"), None)
    if run.returncode != 0 or compiled is None:
        lines = run.stdout.splitlines()
        telling = [line for line in lines if "error" in line.lower()][:8] or lines[-8:]
        raise NeuronError(
            f"NEURON {toolchain.neuron_version} could not compile the mechanisms with "
            f"{toolchain.compiler}; it needs GCC 10 or clang 11, or later (set CXX):\n"
            + "\n".join(telling)
        )
    return compiled
