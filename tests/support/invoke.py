"""Runs a command in this process."""

from typer.testing import CliRunner

from dronetank.cli import app


def run_command(*words):
    """The result, with `stdout` and `stderr`. A DroneTankError is raised, not turned into an exit status."""
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result
