"""What tests/fuzz.py starts from: small valid files, each with the public reader that takes it."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import soundfile

import avisim as av
import fuzz_clamp


class Sample(NamedTuple):
    """`prepare` writes the files that lie beside it."""

    file: str
    text: str
    read: Callable
    prepare: Callable | None = None


def public(name, **options):
    """Looked up late, so that a run loads and traces only the readers that it tries."""
    return lambda path: getattr(av, name)(path, **options)


def morphology(**options):
    def read(path):
        cell = av.read_morphology(path, **options)
        assert 0 < cell.area_um2 < np.inf

    return read


@cache
def parser():
    from avisim.cli.parser import build_parser

    return build_parser()


def settings(*typed):
    """Parses, and builds what the settings describe. No command runs."""

    def read(path):
        from avisim.analyses.icx.cell import model_of
        from avisim.analyses.key_values import recipe_of
        from avisim.analyses.simulate import cell_arguments
        from avisim.cli.flags import settings_in
        from avisim.cli.resolve import resolved
        from avisim.cli.sweep import runs_of

        args = resolved(parser(), [*typed, "--settings", str(path), "-o", "unused"])
        if args.command == "simulate":
            cell_arguments.cells_of(args.cell, recipe_of(args.preset, args.set, args.noise))
            cell_arguments.rfs_of([rf for rf in args.rf if not rf.startswith("draw")], 0)
        elif args.command == "icx":
            model_of(settings_in(args, av.IcxSettings))
        elif args.command == "sweep":
            runs_of(parser(), args)

    return read


def write_sounds(folder):
    for name in "ab":
        soundfile.write(folder / f"{name}.wav", 0.1 * np.sin(np.arange(4000)), 8000)


def write_session(folder):
    write_sounds(folder)
    (folder / "session.txt").write_text("cell,time_s\n1,10.1\n2,10.3\n1,20.2\n1,45\n")


def with_onsets(path):
    return av.read_cells(path.parent / "session.txt", onsets=path)


cells, labels = public("read_cells"), public("read_labels")
rfs, icx = public("read_rfs"), public("read_icx_recording")

SPIKES = "stimulus,trial,time_ms\na,1,120.5\na,1,310\na,2,\nb,1,300\nb,2,17.25\n"
ONSETS = "stimulus,onset_s,offset_s\na.wav,10,10.5\nb,20,20.5\nc,30,\n"
TRACES = "itd_us,stimulus,trial,time_ms,voltage_mv\n" + "".join(
    f"0,{name},1,{time},{voltage}\n"
    for name in ["low", "high", "stack"]
    for time, voltage in [(-10, -65), (20, -60), (50, 10), (90, -58)]
)
PPROX = """\
{"pprox": [
{"events": [1.1, 1.35], "offset": 10, "index": 0, "interval": [0, 2],
 "stimulus": {"name": "a", "interval": [1, 1.5]}},
{"events": [], "offset": 12, "index": 1, "interval": [0, 2],
 "stimulus": {"name": "b.wav", "interval": [1, 1.5]}}
]}
"""
RAVEN = """\
Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tAnnotation
1\tWaveform 1\t1\t0.10\t0.25\t500\ta
1\tSpectrogram 1\t1\t0.10\t0.25\t500\ta
2\tSpectrogram 1\t1\t0.30\t0.42\t500\tb
"""
TEXTGRID = '''\
File type = "ooTextFile"
Object class = "TextGrid"

xmin = 0
xmax = 0.5
tiers? <exists>
size = 2
item []:
    item [1]:
        class = "IntervalTier"
        name = "syllables"
        xmin = 0
        xmax = 0.5
        intervals: size = 2
        intervals [1]:
            xmin = 0
            xmax = 0.1
            text = ""
        intervals [2]:
            xmin = 0.1
            xmax = 0.5
            text = "a ""b"""
    item [2]:
        class = "TextTier"
        name = "marks"
        xmin = 0
        xmax = 0.5
        points: size = 1
        points [1]:
            number = 0.2
            mark = "x"
'''
SHORT_TEXTGRID = (
    'File type = "ooTextFile"\nObject class = "TextGrid"\n\n0\n0.5\n<exists>\n1\n'
    '"IntervalTier"\n"syllables"\n0\n0.5\n2\n0\n0.1\n""\n0.1\n0.5\n"a"\n'
)
SWC = """\
# spine type 12
# CYCLE_BREAK reconnect 4 9
1 1 0 0 0 5 -1
2 3 5 0 0 1 1
3 3 65 0 0 1 2
4 3 65 40 0 1 3
5 4 65 -40 0 1 3
6 2 -5 0 0 0.5 1
7 2 -105 0 0 0.5 6
8 12 66 -41 0 0.2 5
9 12 65 40 0 0.2 8
"""
SWC_OUTLINE = (
    "id;type;x;y;z;r;parent\n1;1;5;0;0;0;0\n2;1;0;5;0;0;1\n3;1;-5;0;0;0;2\n4;1;0;-5;0;0;3\n"
    "5;1;5;-1;0;0;4\n6;3;6;0;0;0,5;1\n7;0;60,5;0;0;0;6\n"
)
RING = (
    "# CYCLE_BREAK reconnect 5 2\n1 3 0 0 0 40 -1\n2 3 200 0 0 40 1\n3 3 400 200 0 40 2\n"
    "4 3 400 -200 0 40 3\n5 3 200 0 0 40 4\n"
)
ASC = """\
; A comment.
("CellBody" (Color Red) (CellBody) (5 0 0 0) (0 5 0 0) (-5 0 0 0) (0 -5 0 0))
((Color RGB (0, 0, 255)) (Dendrite) (5 0 0 2) (65 0 0 2 S1) <(66 1 0 0.5)>
  ((65 40 0 2) Normal | (Dot (Color Red) (1 2 3 4)) (65 -40 0 2) Incomplete))
((Axon) (-5 0 0 1) (-105 0 0 1))
((Apical) (0 5 0) (0 80 0 1))
"""
SIMULATE = """\
sounds = ["songs/"]
cell = ["tonic", "phasic:g_klt=20,na_m.k=6,name=weak"]
rf = "wideband:freq_hz=2000"
Trials = 2
dt-ms = 0.05
noise = "pink"
overwrite = true

[set]
snr = 2
level_dbfs = "none"
"""
GLM = """\
data = "cell"
test = ["a", "b"]
rank = [1, "full"]
strength = 30
posterior = "laplace"
set = { n_bands = 30 }
column = { Bird = "cell" }
keep = { Quality = ["Good", "MUA"] }
"""
ICX = """\
itd_us = [-60, 60, 20]
synapse = "NMDA"
tones_khz = [4.5, 5.5]
set = { seed = 3, spine_diam = 0.3, n_spines = 40 }
"""
SWEEP = 'run = "icx --set spine_diam={d} --synapse {k}"\nvary = { d = [0.2, 0.5], k = "ampa" }\n'

SAMPLES = [(k / 2, -70 + k % 7 / 4 + k // 12, 50 * (k > 11)) for k in range(24)]


def samples(form):
    return "".join(form.format(*each) + "\n" for each in SAMPLES)


AXON_TEXT = (
    'ATF\t1.0\n1\t5\n"Signals="\t"Vm"\t"Im"\t"Vm"\t"Im"\n"Time (ms)"\t"Trace #1 (mV)"\t'
    '"Trace #1 (pA)"\t"Trace #2 (mV)"\t"Trace #2 (pA)"\n' + samples("{0}\t{1}\t{2}\t{1}\t{2}")
)
clamp = public("read_clamp")

TARGETS = {
    "clamp_text": [
        Sample("a.csv", "time,Vm,I,temp\nms,mV,pA,C\n" + samples("{},{},{},30") * 2, clamp),
        Sample("a.atf", AXON_TEXT, clamp),
        Sample("a.txt", "# current in pA\n" + samples("{} {} {}"), clamp),
        Sample(
            "a.csv", "t1 (ms),V1,I1,t2 (ms),V2,I2\n" + samples("{0},{1},{2},{0},{1},{2}"), clamp
        ),
        Sample(
            "a.csv",
            "# dt = 0.5 ms\ncell;sweep;V;Icmd\n"
            + "\n".join(samples(each + ";{1};{2}") for each in ["a;1", "b;1"]).replace(".", ","),
            clamp,
        ),
    ],
    "tables": [
        Sample("spikes.csv", SPIKES, cells),
        Sample("spikes.csv", SPIKES, cells, write_sounds),
        Sample("spikes.csv", 'Cell;Stimulus;Trial;Time (s)\n"x";a;1;0,12\ny;a;1;0,3\n', cells),
        Sample(
            "spikes.csv",
            "stimulus,trial,time_s,onset_s,start,stop,amp,ok\na,1,10.1,10,9,12,3.5,1\n"
            "a,1,10.3,10,9,12,4,1\nb,2,20.2,20,19,22,5,1\n",
            cells,
            write_sounds,
        ),
        Sample("onsets.csv", ONSETS, with_onsets, write_session),
        Sample(
            "onsets.csv",
            "stim,start,stop,onset\na,9,12,10\nb,19,22,20\n",
            with_onsets,
            write_session,
        ),
        Sample(
            "icx.csv", "itd_us,tone1_mv,tone2_mv,stack_mv\n-30,-60.5,-61,-55\n0,-62,,-60\n", icx
        ),
        Sample("icx.csv", "voltage_mv,spikes\n-60,0\n-55,1.5\n-50,4\n", icx),
        Sample("icx.csv", TRACES, icx),
        Sample(
            "rfs.csv",
            "name,latency_ms,freq_hz,sigma_t_ms,omega_t_hz,sigma_f_hz,omega_f_per_khz\n"
            "a,12.5,3000,5,40,1500,0.25\nb,10,2000,5,30,500,0.5\n",
            rfs,
        ),
        Sample(
            "rfs.csv",
            "RF,Latency,Freq,SigmaT,OmegaT,SigmaF,OmegaF,Pt\n7,0.01,3000,0.005,40,900,0.0002,1\n",
            rfs,
        ),
        Sample("rf.csv", "0.5 1 0\n-1 0.25 2\n", rfs),
    ],
    "lines": [
        Sample("a.txt", "12.5 130 400\n\n77 91.5\n", cells),
        Sample("a.txt", "# Left side\n-20,5; 130,25\n77\n", cells, write_sounds),
        Sample("a.csv", "Trial 1,Trial 2\n10.5,12\n30,44.5\n70,\n", cells),
        Sample("a.txt", "# time (ms)\n1 10.5\n1 25\n# moved\n2 11\n3 0\n", cells, write_sounds),
        Sample("a.txt", "0.012, 0.13, 0.4\n0.2\n", public("read_cells", unit="s", duration_ms=500)),
    ],
    "toe_lis": [
        Sample("a.toe_lis", "1\n2\n4\n2\n1\n12.5\n130\n77\n", cells),
        Sample("a.toe_lis", "2\n2\n5\n10\n2\n1\n12.5\n130\n77\n0\n1\n-40\n", cells, write_sounds),
    ],
    "pprox": [
        Sample("cell.pprox", PPROX, cells),
        Sample("cell.json", PPROX, cells, write_sounds),
        Sample(
            "cell.json",
            '{"stim_on": {"value": 1, "units": "s"}, "pprox": [{"stim": "a", "events": [1.1, 1.2],'
            ' "marks": {"unit": [1, 2], "height": [3.5, 4]}}]}',
            cells,
        ),
        Sample("cell.pprox", '{"pprox": [\n{"events": [0.1, 0.5], "stimulus": "a"}]}\n', cells),
    ],
    "labels": [
        Sample("a.txt", "0.10\t0.25\ta\n\\\t500\t8000\n0.30\t0.42\tb\n0.45\t0.45\tx\n", labels),
        Sample("a.Table.1.selections.txt", RAVEN, labels),
        Sample(
            "labels.csv", "file,onset_ms,offset_ms,label\na.wav,10.5,90,x\nb,130,200,y\n", labels
        ),
        Sample("a.TextGrid", TEXTGRID, labels),
        Sample("a.TextGrid", SHORT_TEXTGRID, labels),
        Sample("a.phn", "0 800 h#\n800 2000 sh\n2000 3600 iy\n", labels, write_sounds),
    ],
    "swc": [
        Sample("cell.swc", SWC, morphology()),
        Sample("cell.swc", SWC, morphology(scale=1, diam=1)),
        Sample("cell.swc", SWC_OUTLINE, morphology()),
        Sample("ring.swc", RING, public("read_toric_spine")),
    ],
    "asc": [
        Sample("cell.asc", ASC, morphology()),
        Sample("cell.asc", ASC, morphology(scale=1, diam=1)),
    ],
    "axon": [
        Sample("fields.txt", fuzz_clamp.AXON_2, fuzz_clamp.axon_2),
        Sample("fields.txt", fuzz_clamp.AXON_1, fuzz_clamp.axon_1),
    ],
    "waves": [
        Sample("fields.txt", fuzz_clamp.IGOR, fuzz_clamp.igor),
        Sample("fields.txt", fuzz_clamp.NWB, fuzz_clamp.nwb),
    ],
    "settings": [
        Sample("run.toml", SIMULATE, settings("simulate")),
        Sample("run.toml", SIMULATE, settings("simulate", "--demo", "--set", "snr=1")),
        Sample("run.toml", GLM, settings("glm")),
        Sample("run.toml", GLM, settings("glm", "--test-share", "0.3", "other")),
        Sample("run.toml", ICX, settings("icx", "--seed", "7")),
        Sample("run.toml", SWEEP, settings("sweep")),
        Sample("run.toml", 'quick = true\nsounds = "songs"\n', settings("study", "coding")),
    ],
}
