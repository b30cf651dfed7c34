"""Fuzzes our parsers with atheris. Run it through scripts/fuzz.

A reader must give a result or an InputError, and soon. Anything else is a fault. The shortest input
for each place that fails is kept in FOLDER/NAME/faults, and is tried first by the next run.
"""

import argparse
import contextlib
import gc
import hashlib
import random
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path
from types import FunctionType

import avisim as av
from fuzz_targets import TARGETS

PACKAGE = str(Path(av.__file__).parent)
# Of CPU time, so that a busy machine makes no faults.
HANG_S = 10
# For a hang in compiled code, which no Python handler can end.
KILL_S = 120
LONGEST_BYTES = 4096
ODD_VALUES = [
    *(b"", b"0", b"-0", b"-1", b"1", b"2", b"0.5", b"1,5", b"1,234", b"1e9", b"1e18", b"1e150"),
    *(b"1e308", b"-1e308", b"1e999", b"1e-320", b"nan", b"inf", b"9" * 20, b"9" * 400),
    *(b"true", b"null", b"none", b"[]", b"{}", b"[[1]]", b'""', b'"-"', b'"\\u0000"', b'"\\ud800"'),
    *(each.encode() for each in ["\u00b2", "\u0663", "\uff15", "\u22121", "\u0130", "\u2028"]),
]
WORD = re.compile(rb'"[^"\n]*"|[\w.+-]+')


class Hang(BaseException):
    """No reader's `except Exception` may swallow it."""


def main():
    parser = argparse.ArgumentParser(prog="scripts/fuzz", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=int, default=600, help="for each (default: 600)")
    parser.add_argument("--folder", type=Path, required=True, help="for the corpus and the faults")
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    for name in set(args.names) - set(TARGETS):
        parser.error(f"unknown target {name!r}; the known ones are {', '.join(TARGETS)}")
    folder = args.folder.resolve()
    if args.child:
        fuzz(args.names[0], folder / args.names[0], args.seconds)
    n_faults = [supervise(name, folder / name, args.seconds) for name in args.names or TARGETS]
    sys.exit(any(n_faults))


def supervise(name, folder, seconds):
    """libFuzzer ends the process that it runs in, so the faults are listed from outside it."""
    corpus, faults = folder / "corpus", folder / "faults"
    corpus.mkdir(parents=True, exist_ok=True)
    for place, sample in enumerate(TARGETS[name]):
        (corpus / f"sample-{place}").write_bytes(bytes([place]) + sample.text.encode())
    for earlier in faults.glob("*/input"):
        shutil.copy(earlier, corpus / f"fault-{earlier.parent.name}")
    shutil.rmtree(faults, ignore_errors=True)
    faults.mkdir()

    deadline = time.monotonic() + seconds
    with (folder / "log").open("w") as log, tempfile.TemporaryDirectory() as scratch:
        while (left := round(deadline - time.monotonic())) > 0:
            words = [__file__, name, "--child", f"--seconds={left}", f"--folder={folder.parent}"]
            n_deaths = len(list(faults.glob("died-*")))
            if subprocess.run([sys.executable, *words], cwd=scratch, stderr=log).returncode == 0:
                break
            if len(list(faults.glob("died-*"))) == n_deaths:
                (faults / "died-again").write_text(f"See {log.name}\n")
                break

    text = (folder / "log").read_text(errors="replace")
    n_runs = sum(map(int, re.findall(r"executed_units: (\d+)", text)))
    if not (covered := re.findall(r" cov: (\d+)", text)):
        sys.exit(f"{name}: no code was traced, so nothing was searched; see {folder / 'log'}")
    found = sorted(faults.iterdir())
    print(f"{name}: {n_runs:,} inputs, {covered[-1]} branches, {len(found)} faults", flush=True)
    for fault in found:
        what = (fault / "fault").read_text().partition("\n")[0] if fault.is_dir() else "it died"
        print(f"  {what}\n    {fault}", flush=True)
    return len(found)


def fuzz(name, folder, seconds):
    import atheris

    # The package imports lazily, and only the code that is loaded here guides the search.
    for sample in TARGETS[name]:
        with warnings.catch_warnings(action="ignore"):
            try:
                sample.read(written(sample, sample.text.encode(), Path.cwd() / "sample"))
            except av.InputError as error:
                print(f"{name}: a sample is refused, so it seeds little: {error}", flush=True)
    # atheris's own import hook cannot see through the loader of an editable install.
    for each in gc.get_objects():
        if isinstance(each, FunctionType) and each.__code__.co_filename.startswith(PACKAGE):
            atheris.instrument_func(each)
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", av.AvisimWarning)

    def hang(*_):
        raise Hang(f"no answer in {HANG_S} s")

    def try_input(data):
        if not data:
            return
        sample = TARGETS[name][data[0] % len(TARGETS[name])]
        path = written(sample, data[1:], Path.cwd() / "input")
        signal.setitimer(signal.ITIMER_PROF, HANG_S)
        try:
            with contextlib.suppress(av.InputError):
                sample.read(path)
        except (Exception, SystemExit, Hang) as error:
            signal.setitimer(signal.ITIMER_PROF, 0)
            keep_fault(folder / "faults", error, data, path.parent)
        signal.setitimer(signal.ITIMER_PROF, 0)

    def mutate(data, most, seed):
        chance = random.Random(seed)
        if len(data) < 2 or chance.random() < 0.5:
            return atheris.Mutate(data, most)
        return (data[:1] + edited(data[1:], chance))[:most]

    signal.signal(signal.SIGPROF, hang)
    flags = [f"-max_total_time={seconds}", f"-max_len={LONGEST_BYTES}", f"-timeout={KILL_S}"]
    flags += [f"-artifact_prefix={folder}/faults/died-", "-print_final_stats=1"]
    atheris.Setup([name, str(folder / "corpus"), *flags], try_input, custom_mutator=mutate)
    atheris.Fuzz()


def written(sample, content, scratch):
    """Deep in the scratch folder, since readers look for sounds in the folders above."""
    folder = scratch / hashlib.sha1(repr(sample[:3]).encode()).hexdigest()[:8] / "a" / "b" / "cell"
    if not folder.exists():
        folder.mkdir(parents=True)
        if sample.prepare:
            sample.prepare(folder)
    (folder / sample.file).write_bytes(content)
    return folder / sample.file


def edited(text, chance):
    """Whole words and lines change, which random bytes would seldom do without breaking more."""
    words = list(WORD.finditer(text))
    if words and chance.random() < 0.7:
        word = chance.choice(words)
        new = chance.choice(ODD_VALUES) if chance.random() < 0.7 else chance.choice(words)[0]
        if chance.random() < 0.2:
            return text.replace(word[0], new)
        return text[: word.start()] + new + text[word.end() :]
    lines = text.split(b"\n")
    first = chance.randrange(len(lines))
    lines[first : first + chance.randrange(3)] = chance.choices(lines, k=chance.randrange(3))
    return b"\n".join(lines)


def keep_fault(faults, error, data, files):
    """Faults are one if they have the same type, and come from the same line of avisim."""
    frames = traceback.extract_tb(error.__traceback__)
    last = ([each for each in frames if each.filename.startswith(PACKAGE)] or frames)[-1]
    kept = faults / f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"
    if kept.exists() and (kept / "input").stat().st_size <= len(data):
        return
    shutil.copytree(files, kept / "files", dirs_exist_ok=True)
    (kept / "input").write_bytes(data)
    story = f"{error!r:.150}\n{''.join(traceback.format_exception(error))}"
    (kept / "fault").write_text(story, errors="backslashreplace")


if __name__ == "__main__":
    main()
