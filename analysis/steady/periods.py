"""The steady periods of a whole log."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import TypeVar

import numpy as np

from hotboxlab.core.errors import InputError

from ..signals import Signals
from .cycles import by_cycles
from .prior import starts_afresh
from .rule import SteadyRule, Verdict
from .steps import split_at_steps
from .stretch import BANDED_ROLES, RESULT_ROLES, Loss, Stretch
from .verdicts import judge
from .window import holding, window_starts

Value = TypeVar("Value")


def find_periods(signals: Signals, rule: SteadyRule, loss: Loss | None = None) -> list[Verdict]:
    """Each plateau that meets the rule, in order of time."""
    return [verdict for verdict in judge_stretches(signals, rule, loss) if verdict.steady]


def judge_stretches(signals: Signals, rule: SteadyRule, loss: Loss | None = None) -> list[Verdict]:
    """The steady periods, and the last window of each stretch that had time to settle and did not."""
    if signals.time is None:
        raise InputError("The log has no times. If each row is already a steady point, give --points.")
    if not any(role in signals.series for role in (*BANDED_ROLES, *RESULT_ROLES)):
        raise InputError("No channel has a role, so nothing can be judged. Give --hot and --cold, or --rig.")
    whole = Stretch(signals.time, signals.time, judged(signals.series))
    edges = np.unique([0, *np.searchsorted(signals.time, signals.breaks), len(whole)])
    verdicts: list[Verdict] = []
    for start, end in pairwise(edges):
        _judge_step(whole[start:end], rule, loss, verdicts)
    return verdicts


def judged(series: Mapping[str, Value]) -> dict[str, Value]:
    """The roles that bear on steadiness; a loss model may use any but these few."""
    return {role: values for role, values in series.items() if role not in ("inlet", "pressure", "solar")}


def row_width(rule: SteadyRule) -> float:
    """Quick scans are averaged first, or their noise alone would break the band."""
    return 0.0 if rule.name == "window" else rule.window / 30


def unread(raw: Stretch, complete: Stretch) -> tuple[str, ...]:
    """What a stretch waits for if it cannot be judged for want of readings."""
    needed = [role for role in ("hot", "cold", "power") if role in raw.series]
    if dead := [role for role in needed if role not in complete.series]:
        return (f"readings of {' and '.join(dead)}",)
    enough = len(complete) and any(role in complete.series for role in (*BANDED_ROLES, *RESULT_ROLES))
    return () if enough else ("readings of every role at once",)


def _judge_step(raw: Stretch, rule: SteadyRule, loss: Loss | None, verdicts: list[Verdict]) -> None:
    """Adds to the verdicts so far."""
    complete = raw.averaged(row_width(rule), raw.first[0]).complete()
    if waiting_for := unread(raw, complete):
        verdicts.append(Verdict(float(raw.first[0]), float(raw.last[-1]), waiting_for))
        return
    pieces = split_at_steps(by_cycles(complete, rule), rule)
    longest = max(piece.duration for piece in pieces)
    for piece, found in zip(pieces, _judge_pieces(pieces, rule, loss, verdicts), strict=True):
        verdicts += [verdict for verdict in found if verdict.steady or piece.duration >= longest / 3]


def _judge_pieces(
    pieces: list[Stretch], rule: SteadyRule, loss: Loss | None, before: list[Verdict]
) -> list[list[Verdict]]:
    """Each learns the time constant from the one before or, failing that, from the first to show it."""
    known, found = _time_constant(reversed(before)), []
    for piece in pieces:
        known = None if starts_afresh(piece) else known
        found.append(_judge_piece(piece, rule, loss, known))
        known = _time_constant(found[-1]) or known
    first = next((index for index, verdicts in enumerate(found) if _time_constant(verdicts)), 0)
    found[:first] = [
        _judge_piece(piece, rule, loss, _time_constant(found[first])) for piece in pieces[:first]
    ]
    return found


def _time_constant(verdicts: Iterable[Verdict]) -> float | None:
    return next((one.time_constant for one in verdicts if one.time_constant), None)


def _judge_piece(stretch: Stretch, rule: SteadyRule, loss: Loss | None, known: float | None) -> list[Verdict]:
    held = np.flatnonzero(holding(stretch, rule))
    if held.size and rule.name == "window":
        starts = window_starts(stretch, rule)[held]
        runs = np.split(np.arange(held.size), np.flatnonzero(starts[1:] > held[:-1]) + 1)
        return [
            Verdict(float(stretch.first[starts[run[0]]]), float(stretch.last[held[run[-1]]])) for run in runs
        ]
    if held.size and held[-1] < len(stretch) - 1:
        earlier = judge(stretch[: held[-1] + 1], rule, loss, known)
        if earlier.steady:
            return [earlier]
    return [judge(stretch, rule, loss, known)]
