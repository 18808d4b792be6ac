"""Turns transfers into contacts: for the record, for the user, and for the sums at the end."""

from collections.abc import Callable

from dronetank.adapters.fetching.transfers import Transfer
from dronetank.mission.fetched import Contact

_UPDATE_S = 5.0


class Contacts:
    """`write` gets each contact under its number when it starts, every few seconds, and when it ends."""

    def __init__(
        self,
        write: Callable[[int, Contact], None],
        on_contact: Callable[[Contact], None],
        on_note: Callable[[str], None],
    ) -> None:
        self._write, self._on_contact, self._on_note = write, on_contact, on_note
        self._latest: dict[int, Contact] = {}
        self._warned = False

    @property
    def all(self) -> tuple[Contact, ...]:
        return tuple(self._latest.values())

    def update(self, transfer: Transfer, now_s: float, gains_db: Callable[[], dict[str, float]]) -> None:
        """For one that is still running."""
        written = self._latest.get(transfer.number)
        if written is None or (now_s - written.end_s >= _UPDATE_S and transfer.bytes != written.bytes):
            self._keep(transfer, now_s, gains_db(), "cut off")

    def end(self, transfer: Transfer, now_s: float, gains_db: dict[str, float]) -> None:
        ending = "emptied" if transfer.status == 0 else transfer.stopped_for or transfer.job.last_words()
        self._on_contact(self._keep(transfer, now_s, gains_db, ending))
        if transfer.bytes < 0 and not self._warned:
            self._warned = True
            self._on_note(
                f"Warning: {transfer.call.dir} has shrunk, so the command overwrites what it fetched before. "
                "Make it resume, as `curl -C -` and `rsync --partial` do."
            )

    def finish(self, gains_db: dict[str, float]) -> None:
        """A contact's last bytes are judged only after it has ended, so each sensor's last one is written again."""
        for sensor, number in {contact.sensor: number for number, contact in self._latest.items()}.items():
            if gains_db.get(sensor) not in (None, self._latest[number].link_gain_db):
                self._latest[number] = self._latest[number].model_copy(update={"link_gain_db": gains_db[sensor]})
                self._write(number, self._latest[number])

    def _keep(self, transfer: Transfer, now_s: float, gains_db: dict[str, float], ending: str) -> Contact:
        contact = self._latest[transfer.number] = Contact(
            sensor=transfer.call.id,
            start_s=transfer.start_s,
            end_s=max(now_s, transfer.start_s),
            bytes=transfer.bytes,
            done=transfer.status == 0,
            link_gain_db=gains_db.get(transfer.call.id),
            ending=ending,
        )
        self._write(transfer.number, contact)
        return contact
