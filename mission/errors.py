"""The failures that users are told about. Each message names the place and the remedy."""


class DroneTankError(Exception):
    """The job could not be done: no feasible plan, a lost link. Exit status 1."""

    exit_status = 1


class InputError(DroneTankError):
    """A file, flag or setting is wrong. Exit status 2."""

    exit_status = 2
