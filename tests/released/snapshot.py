"""Describes the public interface of the installed rtmonitor, for later releases to be held to.

At a release: python tests/released/snapshot.py > tests/released/VERSION/interface.json
"""

import argparse
import dataclasses
import inspect
import json
from importlib import import_module

MODULES = ("rtmonitor", "rtmonitor_replay", "rtmonitor_drivers")
OTHER_NAMES = (
    "rtmonitor_replay.ArrayRecording",
    "rtmonitor.lab.published.estimators.Anfis",
    "rtmonitor.lab.published.estimators.Discriminants",
    "rtmonitor.lab.published.estimators.Pnn",
)
# A value for an option, by the placeholder in its help. Any other takes a word.
VALUES = {"HZ": "250.5", "N": "2", "X": "2", "TIME": "1:30", "SECONDS": "1h5m", "R:N": "pca:4"}


def resolve(name):
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(module), attribute)


def parameters(function):
    """Which arguments may come by position, which are required, and the others' defaults."""
    named = [
        p
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
    ]
    return {
        "positional": [p.name for p in named if p.kind is p.POSITIONAL_OR_KEYWORD],
        "required": [p.name for p in named if p.default is p.empty],
        "defaults": {p.name: repr(p.default) for p in named if p.default is not p.empty},
    }


def describe(thing):
    """A function's parameters, or a class's parameters, members and bases."""
    if inspect.isfunction(thing):
        return {"parameters": parameters(thing)}
    if not inspect.isclass(thing):
        return {}
    ours = [base for base in thing.__mro__ if base.__module__.startswith("rtmonitor")]
    members = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    described = {
        "bases": sorted(base.__name__ for base in thing.__mro__ if issubclass(base, Exception)),
        "members": {
            name: describe(getattr(thing, name, None))
            for name in sorted(members)
            if not name.startswith(("_", "set_"))  # scikit-learn generates the set_ methods
        },
    }
    if not issubclass(thing, Exception):
        described["parameters"] = parameters(thing)
    return described


def command_lines(command, parser):
    """For each option and each of its choices, a command line that uses it."""

    def values(action):
        if action.nargs == 0:
            return [""]
        return action.choices or [VALUES.get(action.metavar, "word")]

    actions = [a for a in parser._actions if a.dest != "help" and a.help != argparse.SUPPRESS]
    least = [command]
    for action in actions:
        if action.required and action.nargs not in ("*", "?"):
            least += [*action.option_strings[:1], next(iter(values(action)))]
    yield " ".join(least)
    for action in actions:
        if not action.option_strings:
            extra = {"*": 2, "+": 1, "?": 1}.get(action.nargs, 0)
            yield " ".join([least[0], *["word"] * extra, *least[1:]])
        for flag in action.option_strings:
            yield from (" ".join([*least, flag, value]).strip() for value in values(action))


def snapshot():
    from rtmonitor import Settings
    from rtmonitor.cli.main import COMMANDS

    names = [f"{module}.{name}" for module in MODULES for name in import_module(module).__all__]
    lines = []
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"rtmonitor.cli.{command}").configure(parser)
        lines += command_lines(command, parser)
    limits = {f.name: f.metadata["limit"] for f in dataclasses.fields(Settings) if f.metadata}
    return {
        "python": {name: describe(resolve(name)) for name in (*names, *OTHER_NAMES)},
        "commands": list(dict.fromkeys(lines)),
        "limits": {name: [limit.low, limit.high] for name, limit in limits.items()},
    }


if __name__ == "__main__":
    print(json.dumps(snapshot(), indent=1))
