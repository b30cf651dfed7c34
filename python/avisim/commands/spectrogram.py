"""`avisim spectrogram`."""

from argparse import Namespace

from avisim.commands.specs import recipe_of
from avisim.io.audio import read_sound
from avisim.io.output import new_file
from avisim.io.spectrogram import write_spectrogram
from avisim.sound import demo_songs, spectrogram


def run(args: Namespace) -> str:
    recipe = recipe_of(args)
    with new_file(args.output, args.overwrite) as path:
        sound = demo_songs(1)[0] if args.demo else read_sound(args.sound, channel=args.channel)
        analysed = spectrogram(sound, recipe)
        write_spectrogram(path, analysed)
    n_bands, n_frames = analysed.values.shape
    return f"{args.output}: {sound.name}, {n_bands} bands by {n_frames} frames"
