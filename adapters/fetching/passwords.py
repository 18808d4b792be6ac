"""Where passwords come from, and how they are kept out of all that we print or store."""

import netrc
import os
import re
from pathlib import Path

from dronetank.mission.errors import InputError

VARIABLE = "DRONETANK_PASSWORD"
REMEDY = f"Put the login in ~/.netrc, or the user in the URL and the password in {VARIABLE}."

_IN_A_URL = re.compile(r"(://[^/:@\s]*):(?!\d+/)\S*@")
_AT_THE_START = re.compile(r"^(\s*(?:\w+://)?[^/:@\s]+):(?!\d+/|[/\\ ]).*@")  # may hold spaces
_IN_A_QUERY = re.compile(
    r"([?&][\w-]*(?:pass|password|passwd|pwd?|token|secret|key|auth)=)[^&\s'\"$]+",
    re.IGNORECASE,
)
_IN_A_COMMAND = re.compile(
    r"((?:\s-[a-zA-Z]*u\s*|\s--user[= ])['\"]?[^\s:@/]+:(?!/)|--[\w-]*password[= ]|\bsshpass -p ?"
    r"|(?i:authorization: \w+ ))[^\s$]\S*"
)


def without_password(text: str) -> str:
    """A URL, a command or a message, fit to be shown.

    >>> without_password("ftp://ann:s3cret@10.0.0.7/log?token=abc&n=1")
    'ftp://ann:***@10.0.0.7/log?token=***&n=1'
    """
    text = _IN_A_URL.sub(r"\1:***@", _AT_THE_START.sub(r"\1:***@", text))
    return _IN_A_COMMAND.sub(r"\1***", _IN_A_QUERY.sub(r"\1***", text))


def has_password(text: str) -> bool:
    """Whether a URL or a command holds one, in a spelling that we know."""
    return without_password(text) != text


class Logins:
    """The user's netrc file and environment, read once, before the flight."""

    def __init__(self) -> None:
        path = Path(os.environ.get("NETRC") or Path.home() / ".netrc")
        try:
            self._hosts = netrc.netrc(str(path)).hosts
        except FileNotFoundError:
            self._hosts = {}
        except (OSError, ValueError, netrc.NetrcParseError) as error:
            # The parser's own message quotes the file, which may be the password.
            place = f", line {error.lineno}" if isinstance(error, netrc.NetrcParseError) else ""
            raise InputError(
                f"{path}{place}: cannot be read. Write it like 'machine HOST login ann password X'."
            ) from None
        self._password = os.environ.get(VARIABLE)

    def complete(self, host: str, user: str | None) -> tuple[str | None, str | None]:
        """The user and the password for a URL that has no password of its own."""
        if user and self._password:
            return user, self._password
        login, _, password = self._hosts.get(host) or self._hosts.get("default") or ("", "", "")
        if user and login and user != login:
            return user, None
        return user or login or None, password or None
