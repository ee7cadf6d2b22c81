"""Finds where somebody changed the conditions, in a log that does not say.

A settling rig changes ever more slowly. So a step is a change that is large, stands out of the noise, and
is several times quicker than all that came just before it.
"""

from itertools import pairwise

import numpy as np

from hotboxlab.core.log import Array

from .rule import SteadyRule
from .stretch import BANDED_ROLES, RESULT_ROLES, Stretch, sliding_max

_SCALES = (1 / 6, 1, 6)  # in windows: the first finds switches, and the others slow ramps
_SMALLEST_SHARE = 0.02  # of a power, flux or flow


def split_at_steps(stretch: Stretch, rule: SteadyRule) -> list[Stretch]:
    pieces, interval = [stretch], stretch.interval or rule.window
    for rows in sorted({max(1, round(scale * rule.window / interval)) for scale in _SCALES}):
        pieces = [part for piece in pieces for part in _split(piece, rule, rows)]
    return pieces


def _split(stretch: Stretch, rule: SteadyRule, rows: int) -> list[Stretch]:
    steps: set[int] = set()
    # In a log of hourly readings, a whole plateau may be only a few rows.
    memory = max(4 * rows, 6 if stretch.interval >= rule.window else 12)
    # What drifts during a gap shows all at once, and is no quicker for that.
    usual = (2 * rows - 1) * (stretch.interval or rule.window)
    pace = usual / np.maximum(stretch.first - _delayed(stretch.first, 2 * rows - 1)[: len(stretch)], usual)
    for role, values in stretch.series.items():
        if role in BANDED_ROLES:
            steps |= _steps(values, pace, rows, memory, 2 * rule.band)
        elif role in RESULT_ROLES:
            steps |= _steps(values, pace, rows, memory, _SMALLEST_SHARE * np.abs(values))
        elif role == "flow":
            steps |= _steps(values, pace, rows, memory, _SMALLEST_SHARE * np.abs(values).max())
    if not steps:
        return [stretch]
    return [stretch[start:end] for start, end in pairwise(sorted({0, *steps, len(stretch)}))]


def _steps(values: Array, pace: Array, rows: int, memory: int, smallest: float | Array) -> set[int]:
    """The first rows of the changes that show between means of `rows` rows.

    Nothing like a step happens in the `memory` rows before it.
    """
    first = 3 * rows + max(rows, 3)
    if len(values) <= first:
        return set()
    sums = np.cumsum(np.append(0.0, values - values[0]))
    means = (sums[rows:] - sums[:-rows]) / rows
    change = np.abs(means - _delayed(means, rows))
    change = np.concatenate([np.zeros(rows - 1), change])
    stands_out = change > smallest
    stands_out[:first] = False
    if not stands_out.any():
        return set()
    speed = change * pace
    before = _delayed(sliding_max(speed, np.maximum(np.arange(len(values)) - memory, 0)), rows)
    stands_out &= (speed > 3 * before) & (change > 9 * np.median(change))
    found = np.flatnonzero(stands_out & ~_delayed(stands_out, 1))
    return {_onset(values, row, rows) for row in found.tolist()}


def _onset(values: Array, row: int, rows: int) -> int:
    """Goes back from where a change was noticed to the first row that left the old level."""
    old = values[max(row - rows - max(rows, 6), 0) : row - rows + 1]
    level, scatter = old[-rows:].mean(), np.ptp(old)
    at_old_level = np.flatnonzero(np.abs(values[row - rows : row] - level) <= scatter)
    return row - rows + 1 + int(at_old_level[-1] if at_old_level.size else 0)


def _delayed(values: np.ndarray, rows: int) -> np.ndarray:
    return np.concatenate([np.repeat(values[:1], rows), values[:-rows]])
