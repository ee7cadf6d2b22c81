"""Applies a rule to the end of one stretch, in which nobody changed the conditions."""

import math
from itertools import pairwise

import numpy as np

from hotboxlab.core.log import Array
from hotboxlab.core.quantity import spoken

from .drift import Ending, ending_of
from .imbalance import driving_difference, imbalance, late_mean, power_is_held
from .prior import prior_for
from .room import room_of
from .rule import SteadyRule, Verdict
from .stretch import BANDED_ROLES, Loss, Stretch
from .window import calm_since, unmet, window_starts

_FEWEST_ROWS = 8
_ISO_PERIOD = 3 * 3600.0


def judge(
    stretch: Stretch, rule: SteadyRule, loss: Loss | None, known: float | None, share: float = 1.0
) -> Verdict:
    """`known` is the time constant of the step before.

    `share` is the part of the power that the specimen is taken to carry while `loss` is unknown.
    """
    window = stretch[max(int(window_starts(stretch, rule)[-1]), 0) :]
    start, end = float(window.first[0]), float(window.last[-1])
    if (waiting_for := unmet(stretch, rule)) or rule.name == "window":
        return Verdict(start, end, waiting_for)
    if len(stretch) < _FEWEST_ROWS:
        return Verdict(start, end, (f"at least {_FEWEST_ROWS} readings, or cycles of a thermostat",))
    series = imbalance(stretch, loss)
    if series is None:
        return Verdict(start, end, ("heat to flow across a temperature difference",))
    if rule.name == "two-periods":
        return _two_periods(stretch, series, rule)
    power_held = power_is_held(stretch)
    room, prior = room_of(stretch, loss, power_held), prior_for(stretch, known, power_held)
    ending = ending_of(stretch.time, series, rule.window, room, prior, known)
    if rule.name == "five-sets":
        return _five_sets(stretch, series, rule, rule.period or max(ending.time_constant, rule.window))
    margin = 1 / share if loss is None and "power" in stretch.series else 1.0
    return _drift(stretch, ending, rule, start, margin)


def _drift(stretch: Stretch, ending: Ending, rule: SteadyRule, latest: float, margin: float) -> Verdict:
    """Averages the longest period that is as near the final value as any."""
    bounds, starts = margin * ending.bounds(len(stretch)), stretch.first[ending.starts]
    away = np.maximum.accumulate(np.abs(ending.level - (ending.low + ending.high) / 2)[::-1])[::-1]
    # Errors of opposite sign can cancel in a mean, so the period must be near its end value throughout.
    near = away <= max(1.5 * rule.drift + 3 * ending.noise, 1.2 * away[len(away) * 2 // 3])
    long_enough = starts <= latest
    allowed = np.flatnonzero(near & long_enough if (near & long_enough).any() else long_enough)
    best = float(bounds[allowed].min())
    good = allowed[bounds[allowed] <= min(best + rule.drift / 20, max(best, rule.drift))]
    # A ramp between two settings may leave the result as it was, but it is no part of a plateau.
    chosen = good[min(int(np.searchsorted(starts[good], calm_since(stretch, rule))), len(good) - 1)]
    end = float(stretch.last[-1])
    if best <= rule.drift:
        return Verdict(float(starts[chosen]), end, (), float(bounds[chosen]), 0.0, ending.time_constant)
    waiting_for = f"drift still to come within {100 * rule.drift:g} % (now up to {_percent(best)})"
    time_left = min(ending.time_constant, stretch.duration) * math.log(best / rule.drift) / 2
    return Verdict(latest, end, (waiting_for,), best, time_left)


def _two_periods(stretch: Stretch, series: Array, rule: SteadyRule) -> Verdict:
    period = rule.period or _ISO_PERIOD
    sets = _data_sets(stretch, 2, period)
    if not sets:
        return _too_short(stretch, 2, period)
    difference = driving_difference(stretch)
    shares = {"the result": series}
    for role, values in stretch.series.items():
        if role in BANDED_ROLES and difference is not None:
            shares[role.replace("_", " ")] = values / late_mean(difference)
        elif role == "power" and late_mean(values):
            shares[role] = values / late_mean(values)
    changes = {name: abs(one[sets[1]].mean() - one[sets[0]].mean()) for name, one in shares.items()}
    waiting_for = tuple(
        f"{name} within {100 * rule.drift:g} % over two periods of {spoken(period)} (now {_percent(change)})"
        for name, change in changes.items()
        if change > rule.drift
    )
    return Verdict(float(stretch.first[sets[0].start]), float(stretch.last[-1]), waiting_for)


def _five_sets(stretch: Stretch, series: Array, rule: SteadyRule, period: float) -> Verdict:
    sets = _data_sets(stretch, 5, period)
    if not sets:
        return _too_short(stretch, 5, period)
    means = np.array([series[rows].mean() for rows in sets])
    spread, waiting_for = float(np.ptp(means)), []
    if spread > rule.drift:
        waiting_for.append(
            f"five sets of {spoken(period)} within {100 * rule.drift:g} % (now {_percent(spread)})"
        )
    if abs(np.sign(np.diff(means)).sum()) == 4 and spread > rule.drift / 10:
        waiting_for.append(f"five sets of {spoken(period)} that do not all move one way")
    return Verdict(float(stretch.first[sets[0].start]), float(stretch.last[-1]), tuple(waiting_for))


def _data_sets(stretch: Stretch, count: int, period: float) -> list[slice]:
    """The rows of the last `count` periods, or none unless each period is at least half full."""
    edges = stretch.last[-1] - period * np.arange(count, 0, -1)
    rows = np.append(np.searchsorted(stretch.last, edges), len(stretch))
    if edges[0] < stretch.first[0] - 1e-6 or np.diff(rows).min() < max(period / stretch.interval / 2, 1):
        return []
    return [slice(start, end) for start, end in pairwise(rows)]


def _too_short(stretch: Stretch, count: int, period: float) -> Verdict:
    waiting_for = (f"{count} full periods of {spoken(period)}",)
    time_left = max(count * period - stretch.duration, 0.0)
    return Verdict(float(stretch.first[0]), float(stretch.last[-1]), waiting_for, time_left_s=time_left)


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %" if share >= 0.1 else f"{100 * share:.2g} %"
