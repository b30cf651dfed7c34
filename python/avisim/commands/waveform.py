"""`avisim waveform`."""

from pathlib import Path

from avisim.analyses.icx.sounds import sounds_of
from avisim.commands.settings import WaveformSettings
from avisim.errors import InputError
from avisim.icx.files.binaural import write_waveform
from avisim.icx.settings import Settings
from avisim.io.output import new_file


def write_samples(settings: WaveformSettings, output: Path, overwrite: bool) -> str:
    made = Settings(duration_ms=settings.duration_ms, seed=settings.seed)
    with new_file(output, overwrite) as path:
        sound, *others = sounds_of([settings.sound], made)
        if others:
            raise InputError(f"{settings.sound} stands for {1 + len(others)} sounds; give one")
        write_waveform(path, sound)
    return f"{output}: {sound.name}, {len(sound.left)} samples for each ear"
