"""How the tests of earlier releases compare what was promised with what there is."""

import inspect
import math
from importlib import import_module

import typer

from dronetank.cli import app


def holds(whole, part):
    """Every key of `part` is in `whole`, at any depth, with the same value."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return math.isclose(whole, part, rel_tol=1e-9, abs_tol=1e-6) if isinstance(part, float) else whole == part


def check_signature(name, released):
    """Arguments after "*" are keywords. A later release may add optional ones."""
    module, function = name.split(":")
    signature = inspect.signature(getattr(import_module(module), function))
    by_place, _, by_name = (part.split() for part in released.partition("*"))
    assert list(signature.parameters)[: len(by_place)] == by_place
    signature.bind(*by_place, **dict.fromkeys(by_name))


def flags_of(name):
    command = typer.main.get_command(app)
    for word in name.split():
        command = command.commands[word]
    return {flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)}
