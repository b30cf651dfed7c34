"""`avisim spectrogram`."""

from pathlib import Path

from avisim.analyses.key_values import recipe_of
from avisim.commands.settings import SpectrogramSettings
from avisim.data.sound import demo_songs, spectrogram
from avisim.io.audio import read_sound
from avisim.io.output import new_file
from avisim.io.spectrogram import write_spectrogram


def write_for_hoc(settings: SpectrogramSettings, output: Path, overwrite: bool) -> str:
    recipe = recipe_of(settings.preset, settings.set)
    with new_file(output, overwrite) as path:
        if settings.sound is None:
            sound = demo_songs(1)[0]
        else:
            sound = read_sound(settings.sound, channel=settings.channel)
        analysed = spectrogram(sound, recipe)
        write_spectrogram(path, analysed)
    n_bands, n_frames = analysed.values.shape
    return f"{output}: {sound.name}, {n_bands} bands by {n_frames} frames"
