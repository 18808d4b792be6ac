"""What the bytes and exits seen so far say about each link.

Tables have a row for each flight and a column for each sensor. `collect` has one flight; the quick model has many.
A call is a running command, named by its index in such a table when flattened.
"""

from typing import NamedTuple

import numpy as np

from dronetank.mission.contact.outlook import Outlook
from dronetank.mission.contact.rates import FADE_M, LASTING_SHARE, PASSING_SHARE, Flags
from dronetank.mission.frame import Floats
from dronetank.solver.arrays import Ints

LEAST_SIZE, MOST_SIZE = 0.8, 1.25  # of what the file says
MEAN_SIZE = (LEAST_SIZE + MOST_SIZE) / 2

_PRIOR_SAMPLES = (PASSING_SHARE / LASTING_SHARE) ** 2  # the model's mean counts as this many independent readings
_SILENT_DB = -4.0  # about where a link is that does not answer
_STRONG_DB = 8.0  # a call made with this margin should be answered, so its delay is the command's and not the link's
_GRACE_S = 0.8  # for a command to start and for its first bytes to reach the disk
_LONGEST_WAIT_S = 120.0
_RETRY_S = 1.0
_PROOFS = 4
_SHORTEST_READING_S = 0.4


class News(NamedTuple):
    """What happened to each call in one step."""

    data: Floats
    emptied: Flags  # it ended with status 0
    failed: Flags  # it ended with another


class Beliefs:
    """A link's real margin is the model's, plus a lasting gain, plus a fade that is forgotten as the drone moves."""

    def __init__(self, outlook: Outlook, had: Floats, emptied: Flags) -> None:
        self._outlook, shape = outlook, had.shape
        self.got, self.emptied = had.copy(), emptied.copy()
        self.left = self._guess_left(self.got, outlook.stock.told)
        self.gain_db, self.fade_db = np.zeros(shape), np.zeros(shape)
        self.silence_s = np.zeros(shape)  # how long it has been overdue around here
        self.rate = np.zeros(shape)  # of a call whose bytes flow, had it the channel to itself; else 0
        self.sent_s = np.zeros(shape)  # airtime
        self.retry_at_s = np.zeros(shape)
        self.now_s = np.zeros(len(had))
        self._quiet_s = np.zeros(shape)  # since the call began, or since its last bytes
        self._samples, self._read_at_m = np.zeros(shape), np.full(shape, -np.inf)
        self._flown_m = np.zeros(len(had))
        self._gap_s = min(
            _LONGEST_WAIT_S, max(0.5, outlook.burst_s) / outlook.duty
        )  # a duty-cycled sensor is silent between its packets
        self._near_db = min(_STRONG_DB, float(np.median(outlook.best_db)) - 3.0)
        self._strong = np.zeros(shape, bool)  # a call that began near, and has been neither answered nor overdue
        self._began_near = np.zeros(shape, bool)
        # What the user's command is like: how long until its first bytes, and the least that it writes at a time.
        self._answer_s = np.full(len(had), outlook.settings.radio.connect_s + _GRACE_S)
        self._burst = np.full(len(had), np.inf)

    @staticmethod
    def _guess_left(got: Floats, told: Floats) -> Floats:
        """The mean of what is left in a sensor that is not yet empty. One that outgrows its file may go on long."""
        within = (np.maximum(got, LEAST_SIZE * told) + MOST_SIZE * told) / 2 - got
        return np.maximum(within, 0.05 * told + 0.5 * np.maximum(0.0, got - MOST_SIZE * told))

    def begin(self, calls: Ints, margins_db: Floats) -> None:
        """These calls start now."""
        self._quiet_s.put(calls, 0.0)
        near = margins_db.take(calls) > self._near_db
        self._began_near.put(calls, near)
        self._strong.put(calls, near & (self.silence_s.take(calls) < 1.0))

    def end(self, calls: Ints) -> None:
        """These calls are over."""
        self.rate.put(calls, 0.0)

    def learn(self, step_s: Floats, moved_m: Floats, margins_db: Floats, calls: Ints, news: News) -> None:
        """Take in one step of each flight. `margins_db` are the model's, where the step ended."""
        outlook = self._outlook
        self.now_s += step_s
        self._flown_m += moved_m
        kept = np.exp(-moved_m / FADE_M)[:, None]
        self.fade_db *= kept
        self.silence_s *= kept
        flights, sensors = np.divmod(calls, self.got.shape[1])
        seconds, arrived, rate = step_s[flights], news.data > 0, self.rate.take(calls)
        waited_s, flowed = self._quiet_s.take(calls) + seconds, rate > 0
        silent = self._silent(calls, flights, waited_s, news)
        model_db = margins_db.take(calls)
        believed_db = model_db + self.gain_db.take(calls) + self.fade_db.take(calls)

        on_air = arrived | (~silent & (believed_db > 0))
        sharing = np.maximum(1.0, outlook.duty * np.bincount(flights, on_air, len(step_s)))[flights]
        measured = news.data * sharing / np.maximum(waited_s, 1e-9)
        # The first and the last step of a transfer are only partly used, so they say nothing of its rate.
        read = arrived & flowed & ~news.emptied & (waited_s >= _SHORTEST_READING_S)
        guessed = np.maximum(outlook.rates.expected(believed_db), np.maximum(measured, outlook.rates.slowest))
        self.rate.put(calls, np.where(read, measured, np.where(arrived & ~flowed, guessed, rate * ~silent)))

        got = self.got.take(calls) + news.data
        self.got.put(calls, got)
        self.left.put(calls, self._guess_left(got, outlook.stock.told[sensors]))
        self.sent_s.put(calls, self.sent_s.take(calls) + arrived * np.where(flowed, waited_s, seconds) / sharing)
        self._quiet_s.put(calls, waited_s * ~arrived)
        self.silence_s.put(calls, ~arrived * (self.silence_s.take(calls) + silent * (seconds + news.failed * _RETRY_S)))
        self.emptied.put(calls[news.emptied], True)
        self.retry_at_s.put(calls[news.failed], self.now_s[flights[news.failed]] + _RETRY_S)

        heard_db = outlook.rates.margin_db(measured)
        # At its top rate a link only shows that it is good enough.
        heard_db = np.where(heard_db > outlook.rates.full_db - 0.5, np.maximum(heard_db, believed_db), heard_db)
        real_db = np.where(silent, np.minimum(believed_db, _SILENT_DB), heard_db)
        telling = read | (silent & (believed_db > _SILENT_DB))
        self._weigh(calls[telling], self._flown_m[flights[telling]], (real_db - model_db)[telling])

    def _silent(self, calls: Ints, flights: Ints, waited_s: Floats, news: News) -> Flags:
        """Which calls have failed or are overdue. A command that is slow to start or to write earns more patience."""
        arrived, rate = news.data > 0, self.rate.take(calls)
        burst_s = np.minimum(self._burst[flights] / np.maximum(rate, 1e-9), _LONGEST_WAIT_S)
        overdue = ~arrived & (waited_s > self._gap_s + np.where(rate > 0, burst_s, self._answer_s[flights]))
        np.minimum.at(self._burst, flights[arrived & ~news.emptied], news.data[arrived & ~news.emptied])
        answered, ignored = arrived & self._began_near.take(calls), overdue & self._strong.take(calls)
        if answered.any() or ignored.any():
            least_s, answer_s = self._outlook.settings.radio.connect_s + _GRACE_S, self._answer_s
            answer_s[flights[answered]] += 0.5 * (waited_s[answered] - self._gap_s - answer_s[flights[answered]])
            answer_s[flights[ignored]] *= 1.4
            np.clip(answer_s, least_s, max(least_s, _LONGEST_WAIT_S), out=answer_s)
            self._began_near.put(calls[answered], False)
            self._strong.put(calls[answered | ignored], False)
        return ~arrived & ~news.emptied & (overdue | news.failed)

    def _weigh(self, calls: Ints, flown_m: Floats, excess_db: Floats) -> None:
        """Split readings into gain and fade. Readings from nearly the same place count as one."""
        novelty = np.minimum(1.0, (flown_m - self._read_at_m.take(calls)) / (1.8 * FADE_M))
        samples, gain_db = self._samples.take(calls) + novelty, self.gain_db.take(calls)
        gain_db += novelty * (excess_db - gain_db) / (samples + _PRIOR_SAMPLES)
        self._samples.put(calls, samples)
        self._read_at_m.put(calls, flown_m)
        self.gain_db.put(calls, gain_db)
        self.fade_db.put(calls, excess_db - gain_db)

    def sizes_proved(self, flights: Ints) -> Flags:
        """Whether some sensors have held about what the file says, and none has differed."""
        times, emptied = self.got[flights] / self._outlook.stock.told, self.emptied[flights]
        differed = (times > MOST_SIZE + 0.05) | (emptied & (times < LEAST_SIZE - 0.05))
        proved: Flags = (emptied.sum(axis=1) >= _PROOFS) & ~differed.any(axis=1)
        return proved

    def measured(self) -> Flags:
        """The links whose gain rests on bytes."""
        return (self._samples > 0) & (self.sent_s > 0)
