"""`avisim afferents`."""

from pathlib import Path

from avisim.commands.settings import AfferentsSettings
from avisim.errors import listed
from avisim.io.audio import read_sound
from avisim.io.output import new_file
from avisim.io.trains import write_trains
from avisim.protocols.afferents import afferent_responses, span_of
from avisim.store.models import read_models
from avisim.support.checks import as_whole


def write_afferents(settings: AfferentsSettings, output: Path, overwrite: bool) -> str:
    with new_file(output, overwrite) as path:
        models = read_models(settings.models, settings.cell)
        copies, sound = as_whole("copies", settings.copies, 1, 100_000), read_sound(settings.sound)
        afferents = [model for model in models.values() for _ in range(copies)]
        heard = afferent_responses(afferents, sound, settings.trials, settings.seed)
        span_ms = span_of([each.intervals_ms[0] for each in heard])
        write_trains(path, [each.spikes[0] for each in heard], *span_ms)
    return (
        f"{output}: {settings.trials} trials of {sound.name} for {len(heard)} afferents, which are "
        f"{copies} of each of {listed(models, 8)}"
    )
