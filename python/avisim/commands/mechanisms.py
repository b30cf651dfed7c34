"""`avisim mechanisms`."""

import shlex
import shutil
from pathlib import Path

from avisim import _core
from avisim.data.sound import demo_songs, spectrogram
from avisim.io.output import added_files
from avisim.io.spectrogram import write_spectrogram
from avisim.nrn.toolchain import SHARE

_README = """\
The mechanisms and templates of avisim {version}. They need NEURON 9 and a C++ compiler.

    nrnivmodl
    nrniv song_to_spikes.hoc

avi_na, avi_kht, avi_ka, avi_klt, avi_ih   the channels of zebra finch caudal mesopallium (CM) cells
avi_ks                                     a slow potassium current, for fitted cells that adapt
avi_nmda                                   the synapse AviNMDA
    Each of these mod files stands alone.

avi_strf, avi_spike_source                 AviSTRF and AviSpikeSource, which turn a sound into input
avi_iccl, avi_binaural                     the barn owl's inputs AviICcl and AviBinaural
avi_icx, avi_inputs                        what the owl's templates call
    Each of these needs avi_core.mod to be compiled with it.

avi_reduced, avi_layers                    AviReducedCell, and what the fits of layers call
    Each of these needs avi_core.mod and avi_layers_core.mod.

avisim.hoc                                 loads the templates in Avi*.hoc: load_file("avisim.hoc")
song_to_spikes.hoc, tone_stack.hoc,
icx_hears.hoc, drawn_inputs.hoc,
reduced_cell.hoc                           examples
avisim-song.txt                            the spectrogram of a synthetic song

Delete what your model does not use. Keep this file with any that you publish, for its licence.

{licence}"""


def write_mechanisms(output: Path, overwrite: bool) -> str:
    with added_files(output, overwrite) as folder:
        for source in [*SHARE.glob("mod/*.mod"), *SHARE.glob("hoc/**/*.hoc")]:
            shutil.copyfile(source, folder / source.name)
        write_spectrogram(folder / "avisim-song.txt", spectrogram(demo_songs(1)[0]))
        licence = (SHARE / "LICENSE").read_text(encoding="utf-8")
        readme = _README.format(version=_core.version(), licence=licence)
        (folder / "avisim-README.txt").write_text(readme, encoding="utf-8")
    return (
        f"{output}: avisim-README.txt says what each file is. To build them and try one:\n"
        f"  cd {shlex.quote(str(output))} && nrnivmodl && nrniv song_to_spikes.hoc"
    )
