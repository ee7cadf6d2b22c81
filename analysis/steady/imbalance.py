"""The series whose settling is the settling of the result."""

import numpy as np

from hotboxlab.core.log import Array

from .stretch import Loss, Stretch

_SMALLEST_DIFFERENCE = 0.5  # K; below it there is no result to speak of


def driving_difference(stretch: Stretch) -> Array | None:
    """The temperature difference that drives the heat flow, from the best channels at hand."""
    series = stretch.series
    pairs = (("hot", "cold"), ("hot", "ambient"), ("hot_surface", "cold_surface"))
    found = [series[hot] - series[cold] for hot, cold in pairs if hot in series and cold in series]
    found += [series[role] for role in ("surface_difference",) if role in series]
    # A calibration may hold both sides equally warm, so that only the room draws heat.
    sizes = [abs(late_mean(difference)) for difference in found]
    return next((one for one, size in zip(found, sizes, strict=True) if size >= 0.2 * max(sizes)), None)


def imbalance(stretch: Stretch, loss: Loss | None) -> Array | None:
    """How far heat flow and temperature difference are from their latest ratio, as a share of it.

    Near the end this is the relative change in U. Unlike U it is linear in the readings, so it dies away
    as a sum of exponentials. It is None where no heat flows.
    """
    series, difference = stretch.series, driving_difference(stretch)
    if "power" in series:
        heat = series["power"] - (loss(series) if loss else 0.0)
    elif "flux" in series:
        heat = series["flux"]
    elif difference is None:
        temperature = next(iter(series.values()))
        return (temperature - late_mean(temperature)) / max(float(np.ptp(temperature)), 10.0)
    else:
        heat = np.ones(len(stretch))
    if difference is None:
        difference = np.ones(len(stretch))
    if abs(late_mean(difference)) < _SMALLEST_DIFFERENCE or not late_mean(heat):
        return None
    return heat / late_mean(heat) - difference / late_mean(difference)


def power_is_held(stretch: Stretch) -> bool:
    """Whether the heater was left alone, and not driven by a loop that holds the hot side."""
    series, difference = stretch.series, driving_difference(stretch)
    if "power" not in series or difference is None:
        return "flux" not in series
    # Late in a step both may be flat. Then it is its start that shows which of them was held.
    power, early = series["power"], len(stretch) // 4
    return _swing(power[early:]) < _swing(difference[early:]) or 3 * _swing(power) < _swing(difference)


def late_mean(values: Array) -> float:
    return float(values[-max(len(values) // 8, 1) :].mean())


def _swing(values: Array) -> float:
    """The slow variation of a series, as a share of it."""
    means = [part.mean() for part in np.array_split(values, 6)]
    return float(np.ptp(means) / max(abs(means[-1]), 1e-9))
