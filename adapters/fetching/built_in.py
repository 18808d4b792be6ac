"""The `Fetcher` for a URL."""

import importlib
from collections.abc import Callable
from contextlib import closing

from dronetank.adapters.fetching.jobs import Call, Job, ThreadJob
from dronetank.adapters.fetching.mirror import Checked, Mirror
from dronetank.adapters.fetching.passwords import without_password
from dronetank.adapters.fetching.remotes.interface import FetchError, Remote
from dronetank.adapters.fetching.remotes.line import Line, in_words
from dronetank.adapters.fetching.urls import Source, UrlTemplate

_MODULES = {"http": "http", "https": "http", "ftp": "ftp", "sftp": "sftp"}
_LONGEST_MESSAGE = 300  # characters; a server's own words can be of any length


class BuiltIn:
    """Each contact runs in a thread, on connections of its own."""

    def __init__(self, template: UrlTemplate) -> None:
        self._template = template
        self._checked: Checked = {}
        # Only this protocol's library is loaded, and before the flight.
        module = importlib.import_module(f"{__package__}.remotes.{_MODULES[template.scheme]}")
        self._connect: Callable[[Source, Line], Remote] = module.connect

    def objection(self, call: Call) -> str | None:
        try:
            self._template.source(call.id, call.address)
        except ValueError as error:
            return str(error)
        return None

    def start(self, call: Call) -> Job:
        line = Line(on_listed=call.progress.hear)
        return ThreadJob(lambda _: self._fetch(call, line), call, on_stop=line.cut)

    def _fetch(self, call: Call, line: Line) -> bool:
        source = self._template.source(call.id, call.address)
        try:
            with closing(line), closing(self._connect(source, line)) as remote:
                mirror = Mirror(remote, call, self._checked)
                if source.is_folder:
                    mirror.fetch_folder()
                else:
                    mirror.fetch_file(source.name)
        except Exception as error:  # each library has its own, and a server may send anything
            words = without_password(in_words(error))
            if source.password:
                words = words.replace(source.password, "***")
            raise FetchError(words[:_LONGEST_MESSAGE]) from None
        return True
