"""Turns what the user gave as --fetch or --wake into a `Fetcher`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dronetank.adapters.fetching.built_in import BuiltIn
from dronetank.adapters.fetching.jobs import Call, Callback, Fetcher
from dronetank.adapters.fetching.processes import Command, Warden
from dronetank.adapters.fetching.template import Template
from dronetank.adapters.fetching.urls import UrlTemplate, is_url
from dronetank.mission.errors import InputError

Fetch = str | Callable[[Call], bool | None]

_FIELDS = "{id}, {address} and {dir}"


@contextmanager
def open_fetcher(
    given: Fetch,
    on_note: Callable[[str], None],
    flag: str = "--fetch",
) -> Iterator[Fetcher]:
    """For a URL, a command or a function. It is checked here, while a mistake can be mended."""
    if not isinstance(given, str):
        yield Callback(given)
        return
    if is_url(given):
        if flag == "--wake":
            raise InputError("--wake takes a command, such as 'curl -sf http://{address}/wake'.")
        yield BuiltIn(UrlTemplate(given, flag))
        return
    template = Template(given, flag)
    for name in template.unknown_fields:
        on_note(f"Warning: {flag} leaves {name} as it is. It fills in {_FIELDS}.")
    if flag == "--fetch" and not template.fields & {"dir", "id"}:
        on_note("Warning: --fetch has no {dir}. Only what arrives there is seen as progress.")
    with Warden() as warden:
        yield Command(template, warden)
