"""The public names that are not in the OpenAPI document."""

import inspect

from typer.main import get_command

from app.cli.main import cli
from app.core.settings import Settings
from app.solvers.errors import InvalidInput
from app.solvers.registry import solve


def _commands(command, words):
    yield words
    yield from (f"{words} {flag}" for each in command.params for flag in each.opts if "-" in flag)
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{words} {name}")


def public_names():
    settings = [f"WEARPLAN_{name.upper()}" for name in Settings.model_fields]
    python = [f"{each.__module__}.{each.__name__}" for each in (solve, InvalidInput)]
    python += [f"solve({name}=)" for name in inspect.signature(solve).parameters]
    return sorted([*_commands(get_command(cli), "wearplan"), *settings, *python])
