"""How likely it is that a slow decay hides in a stretch, from what was done to the rig.

Mass shows itself when its temperature has to change. If one side of a wall is warmed and the other chilled,
one plane in it ends as warm as it began. Mass in that plane has little way to go, and goes it for days. Where
the hot side has hardly risen, that plane is near the hot face, which is where walls have their masonry.
"""

from typing import NamedTuple

import numpy as np

from .imbalance import driving_difference, late_mean
from .stretch import Stretch

_NO_MOVE, _SMALL_MOVE = 0.02, 0.25  # of the temperature difference
_AFRESH, _RINGING = 1 / 3, 0.05  # of it too
_AT_ROOM = 0.5  # K
_OUTLASTS = 3  # time constants


class Prior(NamedTuple):
    decay_size: float = 1.0
    """As a share of the result."""
    hidden_odds: tuple[float, ...] = (1.0, 0.02, 0.025)
    """Of no hidden decay, a small one and a large one."""
    remote: float = 0.003
    reach: float = 0.1
    """The limits go at least this part of the way to where the `remote` share of the weight is left out."""
    masked_share: float = 0.0
    """Of the room's swing: the drift that it may hide."""


_TRIED = Prior()
# The hot side first rises past its end and then sinks back, as the cold gets through. At the turn it is flat.
_OVERSHOOTS = Prior(hidden_odds=(1.0, 0.3, 0.025))
# A loop that rings drowns the early decay, and its last swing can cancel the late one for some hours.
_RINGS = Prior(hidden_odds=(1.0, 0.3, 0.1), reach=0.3)
_UNTRIED = Prior(masked_share=0.35)
_OPPOSED = Prior(decay_size=0.5, hidden_odds=(1.0, 0.3, 0.1), reach=0.2)
# Constant power makes a heavy wall several times slower and its slowest decay smaller, so it hides better.
_OPPOSED_AT_HELD_POWER = _OPPOSED._replace(remote=0.001, reach=0.3, masked_share=0.35)


def prior_for(stretch: Stretch, known: float | None, power_held: bool) -> Prior:
    """`known` is the slowest time constant of another step, which has tried the mass."""
    series = stretch.series
    if (known and stretch.duration > _OUTLASTS * known) or "hot" not in series or "cold" not in series:
        return _TRIED
    if not power_held and _swung_past_its_end(stretch):
        return _RINGS
    hot, cold = late_mean(series["hot"]), late_mean(series["cold"])
    rise, fall = np.sign(hot - cold) * np.array([hot - series["hot"][0], _cold_face_start(stretch) - cold])
    opposed = _NO_MOVE * abs(hot - cold) < rise < fall
    if abs(rise) >= _SMALL_MOVE * abs(hot - cold):
        return _OVERSHOOTS if opposed and power_held else _TRIED
    if not opposed:
        return _UNTRIED
    return _OPPOSED_AT_HELD_POWER if power_held else _OPPOSED


def starts_afresh(stretch: Stretch) -> bool:
    """The rig starts with its two sides alike, as after it was opened. It may hold another specimen now."""
    difference = driving_difference(stretch)
    return difference is not None and abs(difference[0]) < _AFRESH * abs(late_mean(difference))


def _swung_past_its_end(stretch: Stretch) -> bool:
    hot, difference = stretch.series["hot"], driving_difference(stretch)
    past = min(hot.max() - late_mean(hot), late_mean(hot) - hot.min())
    return difference is not None and bool(past > _RINGING * abs(late_mean(difference)))


def _cold_face_start(stretch: Stretch) -> float:
    """A box that starts as warm as the room may hold a specimen as warm, even if the chiller is ahead."""
    hot, cold = stretch.series["hot"][0], stretch.series["cold"][0]
    at_room = "ambient" in stretch.series and abs(hot - stretch.series["ambient"][0]) < _AT_ROOM
    return float(hot if at_room else cold)
