"""Cells that wait on disk for their turn, so that only one cell's sounds need be in memory."""

import hashlib
import io
import pickle
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from avisim.data.responses import Responses
from avisim.data.sound import Sound, Spectrogram
from avisim.io.staging import not_written


class Spool:
    """`folder` must be this process's own, since pickles are trusted. A sound is stored once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._keys: WeakKeyDictionary[Sound | Spectrogram, str] = WeakKeyDictionary()
        self._sound_keys: dict[str, None] = {}
        self._last: dict[str, Sound | Spectrogram] = {}

    def put(self, cell: Responses) -> str:
        """The cell's key, which is a hash of all that it holds."""
        buffer = io.BytesIO()
        pickler: Any = _Pickler(buffer)
        pickler.key_of = self._key_of
        pickler.dump(cell)
        return self._stored(buffer.getvalue())

    def get(self, key: str) -> Responses:
        # The next cell most likely heard the same sounds.
        earlier, self._last = self._last, {}

        def sound_of(key: str) -> Sound | Spectrogram:
            found = self._last.get(key) or earlier.get(key)
            self._last[key] = found or pickle.loads((self._folder / key).read_bytes())
            return self._last[key]

        unpickler: Any = _Unpickler(io.BytesIO((self._folder / key).read_bytes()))
        unpickler.sound_of = sound_of
        return unpickler.load()

    def sounds(self) -> Iterator[Sound]:
        return (pickle.loads((self._folder / key).read_bytes()) for key in self._sound_keys)

    def _key_of(self, sound: Sound | Spectrogram) -> str:
        if sound not in self._keys:
            self._keys[sound] = self._stored(pickle.dumps(sound))
            if type(sound) is Sound:
                self._sound_keys[self._keys[sound]] = None
        return self._keys[sound]

    def _stored(self, contents: bytes) -> str:
        path = self._folder / hashlib.sha256(contents).hexdigest()
        try:
            if not path.exists():
                path.write_bytes(contents)
        except OSError as error:
            raise not_written(self._folder, error) from None
        return path.name


class _Pickler(pickle.Pickler):
    key_of: Any

    def persistent_id(self, value: object) -> str | None:
        return self.key_of(value) if isinstance(value, Sound | Spectrogram) else None


class _Unpickler(pickle.Unpickler):
    sound_of: Any

    def persistent_load(self, key: str) -> object:
        return self.sound_of(key)
