"""Where a settling series will end, and how sure that is.

After a change, a wall's heat flow nears its final value as a sum of decaying exponentials. Nobody knows
the slowest time constant, and a fit of it is unstable. So every candidate is tried: decays up to some time
constant, perhaps one slower decay that hides behind them, the response to the room, and a wander that
nothing explains. Each is a Gaussian process, weighted by its evidence (Rasmussen and Williams, Gaussian
Processes for Machine Learning, eqs. 2.25 to 2.30). A slow tail that the data cannot rule out keeps its
weight and widens the limits; one that they do rule out costs no waiting.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hotboxlab.core.log import Array

from .prior import Prior
from .room import Room, RoomResponse, response_to
from .stretch import bin_means, even_bins

_BINS = 30
_DECAYS = 2.0 ** np.arange(-2, 8.1, 2 / 3)  # time constants in windows: 7.5 min to 128 h by default
_SLOWEST_HELD = 48 * 3600.0  # a wall between two held temperatures is hardly ever slower

# Sizes are shares of the result. Where there are several, each comes with its prior odds.
_HIDDEN_SIZES = np.array([0.0, 0.05, 0.5])
_WANDERS, _WANDER_ODDS = np.array([0.0001, 0.001, 0.004, 0.015]), np.array([0.01, 0.6, 0.3, 0.1])
_WANDER_TIME = 3 * 3600.0
_MISFITS = np.array([0.03, 1.0])  # of what is left of the transient; the larger is for a loop that rings
_NOISE_FLOOR = 2e-4

_LIKELY = 0.1  # the share of the weight that the limits leave out on each side
_NORMAL_POINTS = np.linspace(-4, 4, 33)


@dataclass(frozen=True)
class Ending:
    starts: np.ndarray
    """The first row of each bin."""
    level: Array
    """The series in each bin, less the loss that follows the room."""
    low: float
    high: float
    noise: float
    time_constant: float

    def bounds(self, rows: int) -> Array:
        """For each bin, how far the mean from there on may be from the final value."""
        counts = np.diff(self.starts, append=rows)
        means = (np.cumsum((self.level * counts)[::-1]) / np.cumsum(counts[::-1]))[::-1]
        return np.maximum(means - self.low, self.high - means)


class _Candidates(NamedTuple):
    """Indexed by misfit, wander, the last of the plain decays, the slowest decay, and its hidden size."""

    log_evidence: Array
    final: Array
    variance: Array
    following: Array


def ending_of(
    time: Array, series: Array, window: float, room: Room | None, prior: Prior, known: float | None
) -> Ending:
    """The limits of the final value of `series`, which is a share of the result.

    `known` is the slowest time constant that the rig showed in the step before.
    """
    age, decays = time - time[0], window * _DECAYS
    starts = even_bins(age, _BINS)
    counts = np.diff(starts, append=len(age))
    level, noise = bin_means(series, starts), max(_bin_noise(age, series), _NOISE_FLOOR)
    shapes = np.add.reduceat(np.exp(-age[:, None] / decays), starts) / counts[:, None]
    response = response_to(room, age, starts, decays)

    left = np.maximum.accumulate(np.abs(level)[::-1])[::-1]
    sizes = np.maximum(prior.decay_size, left[0] * (decays < age[-1] / 6))  # one that is over may be larger
    terms = np.stack([sizes * shapes, response.lag_spreads], axis=-1).reshape(len(starts), -1)
    centres = bin_means(age, starts)
    wanders = np.multiply.outer(_WANDERS**2, np.exp(-np.abs(centres[:, None] - centres) / _WANDER_TIME))
    # Far from its end the series is no sum of exponentials: a heater saturates, for one.
    scatter = noise**2 * counts.mean() / counts + left**4 + np.outer(_MISFITS, left) ** 2
    common = 1 + response.covariance + wanders + (scatter[..., None] * np.eye(len(starts)))[:, None]

    level = level - response.loss
    fits = _fit(common, terms, level, shapes, response)
    odds = _odds(decays, prior, left[0], known, held=room is None or not room.reaches_specimen)
    log_evidence = np.where(odds > 0, fits.log_evidence, -np.inf)
    weights = odds * np.exp(log_evidence - log_evidence.max())
    weights /= weights.sum()
    low, high = _limits(fits, weights, prior)
    masked = prior.masked_share * response.masking
    level = level - response.following * np.sum(weights * fits.following)
    slowest = float(np.exp(weights.sum(axis=(0, 1, 2, 4)) @ np.log(decays)))
    return Ending(starts, level, low - masked, high + masked, noise, slowest)


def _fit(common: Array, terms: Array, level: Array, shapes: Array, response: RoomResponse) -> _Candidates:
    """Each plain decay adds two `terms` to the `common` covariance, and a hidden decay adds one.

    So by Woodbury's identity, one factorisation serves all decays: each row of it takes in one more term.
    """
    count, added = shapes.shape[1], terms.shape[1]
    data, hidden, constant, following = slice(count), slice(count, 2 * count), slice(-2, -1), slice(-1, None)
    columns = np.column_stack(
        [terms, level[:, None] - response.lags, shapes, np.ones(len(level)), response.following]
    )
    root = np.linalg.cholesky(common)
    white = np.linalg.inv(root) @ columns
    seen_by_terms = white[..., :added].swapaxes(-1, -2) @ white
    nested = np.linalg.cholesky(np.eye(added) + seen_by_terms[..., :added])
    white, explained = white[..., added:], np.linalg.solve(nested, seen_by_terms[..., added:])
    taken_in = np.tri(added)[1::2]

    def plain(one: slice, other: slice) -> Array:
        whole = (white[..., one] * white[..., other]).sum(axis=-2, keepdims=True)
        return (whole - taken_in @ (explained[..., one] * explained[..., other]))[..., None]

    seen = _HIDDEN_SIZES**2 * plain(hidden, hidden)
    weight, data_hidden = _HIDDEN_SIZES**2 / (1 + seen), plain(data, hidden)
    constant_hidden = plain(constant, hidden)
    log_root = _log_diagonal(root).sum(axis=-1, keepdims=True) + _log_diagonal(nested) @ taken_in.T
    misfit = plain(data, data) - weight * data_hidden**2
    return _Candidates(
        log_evidence=-(misfit + np.log1p(seen)) / 2 - log_root[..., None, None],
        final=plain(data, constant) - weight * data_hidden * constant_hidden,
        variance=np.maximum(1 - plain(constant, constant) + weight * constant_hidden**2, 0),
        following=plain(data, following) - weight * data_hidden * plain(following, hidden),
    )


def _log_diagonal(matrices: np.ndarray) -> Array:
    return np.log(np.diagonal(matrices, axis1=-2, axis2=-1))


def _odds(decays: Array, prior: Prior, transient: float, known: float | None, held: bool) -> Array:
    """A hidden decay is the less likely the smaller the transient was, unless the rig has shown it before."""
    last_plain, slowest = decays[:, None, None], decays[:, None]
    possible = np.where(_HIDDEN_SIZES > 0, slowest > last_plain, slowest == last_plain)
    usual = np.where(held & (slowest > _SLOWEST_HELD), 0.02, 1.0)
    odds = usual * prior.hidden_odds * np.where(_HIDDEN_SIZES > 0, np.clip(transient, 0.01, 1), 1)
    if known:
        odds = np.where((slowest > known / 1.5) & (slowest < known * 1.5), 1.0, odds)
    return _WANDER_ODDS[:, None, None, None] * possible * odds


def _limits(fits: _Candidates, weights: Array, prior: Prior) -> tuple[float, float]:
    """A false plateau is rare but far off, so the limits also reach some way into the tails."""
    counted = weights > 1e-6
    points = (fits.final[counted, None] + np.sqrt(fits.variance[counted, None]) * _NORMAL_POINTS).ravel()
    order = np.argsort(points)
    below = np.cumsum(np.outer(weights[counted], np.exp(-(_NORMAL_POINTS**2) / 2)).ravel()[order])
    shares = np.array([prior.remote, _LIKELY, 0.5, 1 - _LIKELY, 1 - prior.remote])
    lowest, low, middle, high, highest = np.interp(shares * below[-1], below, points[order]).tolist()
    return (
        min(low, middle + prior.reach * (lowest - middle)),
        max(high, middle + prior.reach * (highest - middle)),
    )


def _bin_noise(age: Array, series: Array) -> float:
    """The scatter of a bin's mean, from second differences of half bins late in the series."""
    starts = even_bins(age, 2 * _BINS)
    halves = bin_means(series, starts)
    bends = np.diff(halves[len(halves) // 3 :], 2)
    return float(np.sqrt(np.mean(bends**2) / 6 * min(_BINS / len(starts), 1))) if bends.size else 1.0
