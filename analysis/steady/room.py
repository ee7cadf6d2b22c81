"""How a room that drifts shows in the result. That is no settling, and must not be taken for it."""

from dataclasses import dataclass

import numpy as np

from hotboxlab.core.log import Array

from .imbalance import driving_difference, late_mean
from .stretch import Loss, Stretch, bin_means, even_bins

_BOX_LAG = 3600.0  # s, with which a box's own walls follow the room
_ON_SLOWEST, _ON_ANY = 0.9, 0.4  # the share of the lag expected at the slowest mass, and its spread at each
# An unknown loss to the room, over the conductance of the whole box: what is expected, and its spread.
_LOSS, _LOSS_SPREAD = 0.4, 0.7
_DAY = 86400.0
_SAME_AIR = 3.0  # K, between two sensors in one room


@dataclass(frozen=True)
class Room:
    effect: Array
    """Its temperature, times the share of the result that one kelvin is worth."""
    loss_unknown: bool
    """The result holds a loss to the room, which moves with it."""
    reaches_specimen: bool
    """Its changes reach the specimen's mass, and not only the box's walls."""
    is_cold_side: bool = False

    @property
    def floats(self) -> bool:
        """The power is held and the hot side is not, so that the room and a slow mass can mask each other.

        With an unknown loss the result moves with the room anyway, and that doubt is allowed for already.
        """
        return self.reaches_specimen and not self.is_cold_side and not self.loss_unknown


@dataclass(frozen=True)
class RoomResponse:
    """What the room may have added to each bin of a series, for each choice of the slowest decay."""

    lags: Array
    """What is expected."""
    lag_spreads: Array
    """What any of the decays may add to that."""
    covariance: Array
    """Of what comes with no decay."""
    loss: Array
    """What is expected of an unknown loss."""
    following: Array
    """What that loss may add beyond this."""
    masking: float = 0.0
    """The swing behind which a drift may hide, until a daily cycle has shown how the rig follows it."""


def room_of(stretch: Stretch, loss: Loss | None, power_held: bool) -> Room | None:
    series, difference = stretch.series, driving_difference(stretch)
    temperature = series.get("ambient", series.get("cold"))
    if temperature is None or difference is None:
        return None
    late, per_kelvin = stretch[len(stretch) // 2 :].series, 1 / abs(late_mean(difference))
    if "ambient" not in late or "cold" not in late or _is_room(late["cold"], late["ambient"]):
        return Room(temperature * per_kelvin, loss_unknown=False, reaches_specimen=True, is_cold_side=True)
    if "power" not in late:
        return Room(temperature * per_kelvin, loss_unknown=False, reaches_specimen=False)
    if loss is not None:
        watts = loss({**late, "ambient": late["ambient"] + 1}) - loss(late)
        per_kelvin = abs(float(np.mean(watts)) / late_mean(series["power"] - loss(series)))
    return Room(temperature * per_kelvin, loss_unknown=loss is None, reaches_specimen=power_held)


def response_to(room: Room | None, age: Array, starts: np.ndarray, decays: Array) -> RoomResponse:
    nothing = np.zeros((len(starts), len(decays)))
    if room is None:
        return RoomResponse(nothing, nothing, np.zeros(1), nothing[:, 0], nothing[:, 0])
    effect = bin_means(room.effect, starts)
    behind = _behind(age, room.effect, np.append(decays, _BOX_LAG), starts)
    lags, box = behind[:, :-1] * room.reaches_specimen, behind[:, -1]
    warmer = (effect - effect[len(starts) * 2 // 3 :].mean()) * room.loss_unknown
    following = _LOSS_SPREAD * warmer
    covariance = np.outer(box, box) + np.outer(following, following)
    unseen = np.clip(2 - age[-1] / _DAY, 0, 1) * room.floats
    swing = min(np.ptp(effect), 4 * np.ptp(effect[len(effect) // 3 :]))  # a step long ago masks nothing
    expected = (_LOSS if room.loss_unknown else _ON_SLOWEST) * lags
    return RoomResponse(
        expected, _ON_ANY * lags, covariance, -_LOSS * warmer, following, float(unseen * swing)
    )


def _is_room(cold: Array, ambient: Array) -> bool:
    apart = cold - ambient
    return bool(abs(apart.mean()) < _SAME_AIR and apart.std() < ambient.std() / 2)


def _behind(age: Array, room: Array, decays: Array, starts: np.ndarray) -> Array:
    """For each bin and time constant, how far a mass that follows the room is behind it."""
    fine = np.union1d(starts, even_bins(age, 4 * len(starts)))
    times, temperatures = bin_means(age, fine), bin_means(room, fine)
    elapsed = np.diff(times)[:, None] / decays
    kept, gained = np.exp(-elapsed), np.diff(temperatures)[:, None] * -np.expm1(-elapsed) / elapsed
    behind = np.zeros((len(fine), len(decays)))
    for row in range(1, len(fine)):
        behind[row] = behind[row - 1] * kept[row - 1] + gained[row - 1]
    within = np.searchsorted(fine, starts)
    return np.add.reduceat(behind, within) / np.diff(within, append=len(fine))[:, None]
