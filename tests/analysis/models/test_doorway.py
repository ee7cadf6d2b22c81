import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from hotboxlab.analysis.models.doorway import discharge_coefficient, exchange
from hotboxlab.core.errors import InputError


@pytest.mark.parametrize(("inside", "outside", "conductance"), [(18, 10, 2150), (24, 28, 1430)])
def test_calm_doorway_has_the_classical_conductance(inside, outside, conductance):
    calm = exchange(3, 3, inside, outside)
    density = 352.99 / ((inside + outside) / 2 + 273.15)
    assert discharge_coefficient(3, 3) == approx(0.6417, abs=5e-5)
    assert calm.heat_loss / (inside - outside) == approx(conductance, rel=0.004)
    buoyancy = 9.81 * abs(inside - outside) / ((inside + outside) / 2 + 273.15)
    assert calm.inflow == approx(density * 0.6417 * 3 * 3 * (buoyancy * 3) ** 0.5 / 3, rel=0.001)


def test_neutral_height_and_velocity_follow_the_closed_form():
    flow, hot, cold = exchange(1, 2, 60, -20, discharge=0.6), 333.15, 253.15
    neutral = 2 / (1 + (hot / cold) ** (1 / 3))
    assert flow.neutral_height == approx(neutral, rel=0.001)
    top = 0.6 * math.sqrt(2 * 9.81 * (hot / cold - 1) * (flow.heights[-1] - neutral))
    assert flow.velocities[-1] == approx(top, rel=0.001)
    assert flow.velocities[0] < 0


@given(st.floats(-30, 40), st.floats(0, 4), st.floats(0, 4))
def test_as_much_air_leaves_as_enters_in_a_calm(outside, inner, outer):
    flow = exchange(2, 3, 20, outside, gradients=(inner, outer))
    assert flow.outflow == approx(flow.inflow, rel=1e-4, abs=1e-6)


def test_stratification_sends_out_the_warmest_air():
    # Each stream's centre lies 0.3 H from the middle of the door.
    layered, mixed = exchange(3, 3, 18, 10, gradients=(1, 1)), exchange(3, 3, 18, 10)
    assert layered.heat_loss / mixed.heat_loss == approx((8 + 0.6 * 3) / 8, rel=0.003)


def test_wind_alone_gives_the_orifice_flow():
    flow = exchange(2, 3, 20, 20, wind_pressure=1.2041 * 5**2 / 2, discharge=0.6)
    assert (flow.inflow, flow.outflow, flow.neutral_height) == (approx(0.6 * 6 * 5 * 1.2041, 1e-4), 0, None)


def test_wind_lifts_the_neutral_height():
    # The stack pressure grows by g (rho_out - rho_in) = 0.336 Pa a metre.
    lift = exchange(3, 3, 18, 10, wind_pressure=0.168).neutral_height - exchange(3, 3, 18, 10).neutral_height
    assert lift == approx(0.5, rel=0.002)


def test_a_doorway_needs_a_size():
    with pytest.raises(InputError, match="above zero"):
        exchange(-1, 2, 20, 10)
