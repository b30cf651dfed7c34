"""The pages that scripts/reference writes, and that the tests compare with those in docs."""

import argparse
import dataclasses
import inspect
import re
from pathlib import Path

import public_face

FOLDER = Path(__file__).parents[1] / "docs/reference"
MADE = "<!-- Written by scripts/reference. -->"


def cell(text):
    return " ".join(text.split()).replace("|", "\\|")


def argument_row(action):
    shown = action.metavar or ("|".join(action.choices) if action.choices else "")
    if isinstance(shown, tuple):
        shown = " ".join(shown)
    words = f"{', '.join(action.option_strings)} {shown}{'…' * (action.nargs in ('+', '*'))}"
    return f"| `{cell(words)}` | {cell(action.help)} |"


TERMS = """\
CM is the songbird's caudal mesopallium, and ICx the external nucleus of the owl's inferior
colliculus. An RF is a receptive field, an ITD an interaural time difference, and a PSTH a
peristimulus time histogram. GLM stands for generalised linear model, and NWB for the format
Neurodata Without Borders."""


def commands_page():
    lines = ["# Commands", "", MADE, ""]
    lines += [
        "After bad input a command prints why, and exits with 2. After Ctrl-C it exits with 130."
    ]
    lines += ["", TERMS]
    first_use = {}
    for command in public_face.commands():
        name = command.prog.removeprefix("avisim ")
        own, shared = [], {}
        for action in command._actions:
            if not isinstance(action, argparse._HelpAction):
                row = argument_row(action)
                if (earlier := first_use.setdefault(row, name)) == name:
                    own.append(row)
                else:
                    flag = (action.option_strings or [action.metavar])[0]
                    shared.setdefault(earlier, []).append(f"`{flag}`")
        lines += ["", f"## {name}", "", command.description]
        lines += [
            f"As for [{earlier}](#{earlier.replace(' ', '-')}): {', '.join(flags)}."
            for earlier, flags in shared.items()
        ]
        lines += ["", "| argument | meaning |", "|---|---|", *own] if own else []
    return "\n".join(lines) + "\n"


def call_of(name, function):
    parameters = inspect.signature(function).parameters.values()
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    words = [
        stars.get(each.kind, "") + each.name + "=" * (each.default is not each.empty)
        for each in parameters
        if each.name != "self"
    ]
    return f"`{name}({', '.join(words)})`"


def summary_of(value):
    return cell(re.split(r"(?<=\.)(?<!al\.)\s|\n\n", inspect.getdoc(value))[0])


def python_page():
    lines = ["# Python", "", MADE, ""]
    lines += ["Every public name of `avisim`. `help()` gives each in full; `=` marks a default."]
    lines += ["", TERMS]
    lines += ["", "## Functions", "", "| call | what it does or gives |", "|---|---|"]
    named = list(public_face.public_names())
    lines += [f"| {call_of(n, v)} | {summary_of(v)} |" for n, v in named if not inspect.isclass(v)]
    lines += ["", "## Classes", "", "| class | what it is | members |", "|---|---|---|"]
    for name, kind in ((n, v) for n, v in named if inspect.isclass(v)):
        members = [
            call_of(each, value)
            if inspect.ismethod(value := getattr(kind, each, None)) or inspect.isfunction(value)
            else f"`{each}`"
            for each in public_face.members(kind)
        ]
        if "__init__" in vars(kind) and not dataclasses.is_dataclass(kind):
            members.insert(0, call_of(name, kind))
        lines.append(f"| `{name}` | {summary_of(kind)} | {', '.join(members)} |")
    return "\n".join(lines) + "\n"


PAGES = {"commands.md": commands_page, "python.md": python_page}

if __name__ == "__main__":
    for file_name, make in PAGES.items():
        (FOLDER / file_name).write_text(make(), encoding="utf-8")
