import numpy as np
import pytest

from hotboxlab.analysis.steady.room import room_of
from hotboxlab.analysis.steady.stretch import Stretch


@pytest.mark.parametrize(("below_the_room", "is_cold_side"), [(0.5, True), (25.0, False)])
def test_a_chilled_side_that_drifts_like_the_room_is_not_the_room(below_the_room, is_cold_side):
    time = np.arange(0, 36000.0, 60)
    room, flat = 22 - time / 72000, np.ones(len(time))
    series = {"hot": 35 * flat, "cold": room - below_the_room, "ambient": room, "power": 40 * flat}
    assert room_of(Stretch(time, time, series), None, power_held=True).is_cold_side == is_cold_side
