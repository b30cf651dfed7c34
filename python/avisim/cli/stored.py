"""Arguments that come from a TOML file or from an earlier result, and not from the keyboard."""

from argparse import Action, ArgumentParser
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from avisim.errors import InputError, about


def arguments_in(
    command: ArgumentParser, table: Mapping[str, object], source: Path
) -> dict[str, object]:
    """The table's values, checked and converted as if they had been typed."""
    actions = {
        each.dest: each for each in command._actions if each.dest not in ("help", "settings")
    }
    spelt = {flag[2:]: each.dest for each in actions.values() for flag in each.option_strings}
    keys: dict[str, str] = {}
    arguments = {}
    with about(source):
        for key, value in table.items():
            name = spelt.get(key.lower(), key.lower().replace("-", "_"))
            if name not in actions:
                raise InputError(
                    f"has the unknown setting {key!r}; the known ones are {', '.join(actions)}"
                )
            if keys.setdefault(name, key) != key:
                raise InputError(f"has both {keys[name]!r} and {key!r}; leave one out")
            if value not in (None, [], {}):
                arguments[name] = _value_for(actions[name], value, f"{key} is {value!r:.200}")
    return arguments


def _value_for(action: Action, value: Any, subject: str) -> Any:
    if action.nargs == 0:
        if not isinstance(value, bool):
            raise InputError(f"{subject}; give true or false")
        return value
    if isinstance(value, Mapping) and "=" in str(action.metavar):
        value = list(_assignments_in(action, value, subject))
    values = [_converted(action, _text_of(each, subject), subject) for each in _listed(value)]
    if action.nargs in (None, "?"):
        if len(values) > 1:
            raise InputError(f"{subject}; give one value")
        return values[0]
    if isinstance(action.nargs, int) and len(values) != action.nargs:
        raise InputError(f"{subject}; give {action.nargs} values")
    return values


def _assignments_in(action: Action, table: Mapping[str, object], subject: str) -> Iterator[str]:
    """The names in `set` are ours. The others are the user's, and keep their case."""
    for name, value in table.items():
        texts = [_text_of(each, subject) for each in _listed(value)]
        if not texts or (action.dest == "set" and len(texts) > 1):
            raise InputError(f"{subject}; give {name} one value")
        if action.dest == "vary":
            if isinstance(value, list) and any("," in text for text in texts):
                raise InputError(f"{subject}; a comma parts values, so give values without one")
            texts = [",".join(texts)]
        yield from (f"{name.lower() if action.dest == 'set' else name}={text}" for text in texts)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _text_of(value: Any, subject: str) -> str:
    if isinstance(value, Mapping | list) or "\0" in str(value):
        raise InputError(f"{subject}; give plain numbers or text")
    return str(value)


def _converted(action: Action, text: str, subject: str) -> Any:
    if action.choices or action.dest in ("engine", "preset"):
        text = text.lower()
    try:
        value = action.type(text) if callable(action.type) else text
    except ValueError:
        raise InputError(f"{subject}; give a {'whole ' * (action.type is int)}number") from None
    if action.choices and value not in action.choices:
        raise InputError(f"{subject}; give one of {', '.join(map(str, action.choices))}")
    return value
