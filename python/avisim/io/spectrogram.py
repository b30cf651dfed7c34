"""The text form of a spectrogram, which hoc/AviSpectrogram.hoc reads."""

from pathlib import Path

from avisim.data.sound import Spectrogram

FORMAT_VERSION = 1


def write_spectrogram(path: Path, spectrogram: Spectrogram) -> None:
    n_bands, n_frames = spectrogram.values.shape
    header = {
        "avisim-spectrogram": FORMAT_VERSION,
        "name": " ".join(spectrogram.name.splitlines()),
        "n_bands": n_bands,
        "n_frames": n_frames,
        "frame_ms": spectrogram.frame_ms,
        "start_ms": spectrogram.start_ms,
    }
    with path.open("w", encoding="utf-8") as file:
        file.writelines(f"{key} {value}\n" for key, value in header.items())
        for freq_hz, band in zip(spectrogram.freq_hz, spectrogram.values, strict=True):
            file.write(" ".join(map(repr, [float(freq_hz), *band.tolist()])) + "\n")
