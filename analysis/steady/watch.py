"""Steady state while a run goes on: the verdict that a whole log would get, if it ended now."""

from collections.abc import Mapping

import numpy as np

from .cycles import by_cycles
from .periods import judged, row_width, unread
from .prior import starts_afresh
from .rule import SteadyRule, Verdict
from .steps import split_at_steps
from .stretch import Loss, Stretch, joined
from .verdicts import judge

_MOST_ROWS = 10_000  # a week of minutes

# Part of the power misses the specimen, and a drift weighs more in the rest. Without a calibration, allow
# for that, so that a step that ends now is still steady once it has one.
_ASSUMED_SHARE = 1 / 2


class SteadyWatch:
    """Watches one step. It judges afresh each time the step has grown 3 % longer, which keeps it cheap."""

    def __init__(self, rule: SteadyRule, loss: Loss | None = None, before: Verdict | None = None) -> None:
        """`before` is the last verdict on the step before."""
        self._rule, self._loss, self._known = rule, loss, before.time_constant if before else None
        self._origin = self._due = -np.inf
        self._times: list[float] = []
        self._readings: list[Mapping[str, float]] = []
        self._closed: list[Stretch] = []
        self._verdict = Verdict(0.0, 0.0, ("a first reading",))

    def add(self, time_s: float, readings: Mapping[str, float]) -> Verdict:
        """Take one scan, as each role's value in SI, and give the latest verdict."""
        if self._origin == -np.inf:
            self._origin = time_s
        self._times.append(time_s)
        self._readings.append(readings)
        if time_s >= self._due:
            self._verdict, age = self._judge(self._history())
            self._due = time_s + max(self._rule.window / 15, 0.03 * age)
        return self._verdict

    def _history(self) -> Stretch:
        """All rows so far. The scans of the last row are kept, as more may join them."""
        time = np.array(self._times)
        series = {role: np.array([one[role] for one in self._readings]) for role in judged(self._readings[0])}
        fresh = Stretch(time, time, series).averaged(row_width(self._rule), self._origin)
        history = joined([*self._closed, fresh])
        history = history.since(min(history.first[-_MOST_ROWS:][0], time[-1] - 2 * self._rule.window))
        still_open = int(np.searchsorted(time, fresh.first[-1]))
        self._closed = [history[:-1]]
        del self._times[:still_open], self._readings[:still_open]
        return history

    def _judge(self, history: Stretch) -> tuple[Verdict, float]:
        complete, now = history.complete(), float(history.last[-1])
        waiting_for = unread(history, complete)
        if not waiting_for and now - complete.last[-1] > max(self._rule.window / 3, 2 * complete.interval):
            waiting_for = ("readings of every role at once",)
        if waiting_for:
            return Verdict(now, now, waiting_for), history.duration
        stretch = split_at_steps(by_cycles(complete, self._rule), self._rule)[-1]
        age = 0.0 if self._rule.name == "window" else stretch.duration
        known = None if self._known is None or starts_afresh(stretch) else self._known
        return judge(stretch, self._rule, self._loss, known, _ASSUMED_SHARE), age
