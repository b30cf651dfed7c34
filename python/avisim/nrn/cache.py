"""Compiles the mechanisms on first use, into a cache that many processes can share."""

import fcntl
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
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


def library_path(toolchain: Toolchain) -> Path:
    """Where the library for these sources, this NEURON and this compiler belongs."""
    key = hashlib.sha256(repr((toolchain, str(CORE_LIBRARY), platform.machine())).encode())
    for source in sorted((SHARE / "mod").iterdir()):
        key.update(source.name.encode() + source.read_bytes())
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    root = Path(os.environ.get("AVISIM_CACHE") or user_cache / "avisim").absolute()
    return root / f"mechanisms-{key.hexdigest()[:16]}" / _LIBRARY


def built_library() -> Path:
    toolchain = find_toolchain()
    library = library_path(toolchain)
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
                _install(toolchain, folder)
    except OSError as error:
        raise NeuronError(
            f"the mechanisms cannot be built into {folder.parent} ({error}); set AVISIM_CACHE to a "
            "folder that you can write to"
        ) from None
    return library


def _install(toolchain: Toolchain, folder: Path) -> None:
    staging = folder.with_suffix(".partial")
    for stale in [staging, folder]:
        shutil.rmtree(stale, ignore_errors=True)
    with tempfile.TemporaryDirectory(prefix="avisim-") as scratch:
        compiled = _compile(toolchain, Path(scratch))
        staging.mkdir()
        shutil.copy(compiled, staging)
    (staging / CORE_LIBRARY.name).symlink_to(CORE_LIBRARY)
    staging.rename(folder)


def _compile(toolchain: Toolchain, scratch: Path) -> Path:
    # NEURON's makefile splits paths at spaces, so it gets only short relative links.
    shutil.copytree(SHARE / "mod", scratch / "mod", copy_function=shutil.copyfile)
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
        [*command, "mod"],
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
