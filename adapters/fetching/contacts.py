"""Turns transfers into contacts: for the record, for the user, and for the sums at the end."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from dronetank.adapters.fetching.transfers import Transfer
from dronetank.mission.fetched import Contact

CUT_OFF = "cut off"

_UPDATE_S = 5.0

Findings = Callable[[str], Mapping[str, Any]]  # what is known of a sensor, as fields of a contact


class Contacts:
    """`write` gets each contact under its number when it starts, every few seconds, and when it ends."""

    def __init__(
        self,
        write: Callable[[int, Contact], None],
        on_contact: Callable[[Contact], None],
        on_note: Callable[[str], None],
        earlier: Sequence[Contact] = (),
    ) -> None:
        """`earlier` are this flight's contacts from before a restart. They are written again."""
        self._write = write
        self._on_contact = on_contact
        self._on_note = on_note
        self._latest = dict(enumerate(earlier, 1))
        self._earlier = len(earlier)
        for number, contact in self._latest.items():
            write(number, contact)
        self._warned = False

    @property
    def all(self) -> tuple[Contact, ...]:
        return tuple(self._latest.values())

    def update(self, transfer: Transfer, now_s: float, findings: Findings) -> None:
        """For one that is still running."""
        written = self._latest.get(self._earlier + transfer.number)
        if written is None or (now_s - written.end_s >= _UPDATE_S and transfer.bytes != written.bytes):
            self._keep(transfer, now_s, findings, CUT_OFF)

    def end(self, transfer: Transfer, now_s: float, findings: Findings) -> None:
        self._on_contact(self._keep(transfer, now_s, findings, transfer.ending))
        if transfer.bytes < 0 and not self._warned:
            self._warned = True
            self._on_note(
                f"Warning: {transfer.call.dir} has shrunk, so the command overwrites what it "
                "fetched before. "
                "Make it resume, as `curl -C -` and `rsync --partial` do.",
            )

    def finish(self, findings: Findings) -> None:
        """A contact's last bytes are judged after it has ended, so each sensor's last is written again."""
        last = {contact.sensor: number for number, contact in self._latest.items()}
        for sensor, number in last.items():
            known = {name: value for name, value in findings(sensor).items() if value is not None}
            contact = self._latest[number].model_copy(update=known)
            if number > self._earlier and contact != self._latest[number]:
                self._latest[number] = contact
                self._write(number, contact)

    def _keep(self, transfer: Transfer, now_s: float, findings: Findings, ending: str) -> Contact:
        number = self._earlier + transfer.number
        contact = self._latest[number] = Contact(
            sensor=transfer.call.id,
            start_s=transfer.start_s,
            end_s=max(now_s, transfer.start_s),
            bytes=transfer.bytes,
            done=transfer.status == 0,
            ending=ending,
            left_bytes=transfer.left_bytes,
            connect_s=transfer.connect_s,
            folder_bytes=transfer.first_size,
            **findings(transfer.call.id),
        )
        self._write(number, contact)
        return contact
