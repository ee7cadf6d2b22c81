"""How often the safety checks stop a healthy rig, over seeded rigs and plans.

python -m benchmarks.false_trips [--rigs 1000] [--first-seed 1000]
"""

import argparse
import math
from multiprocessing import Pool

import numpy as np

from hotboxlab.analysis.models.materials import MATERIALS
from hotboxlab.core.errors import SafetyTrip
from hotboxlab.daq.control.controller import Controller
from hotboxlab.daq.safety.monitor import Monitor
from hotboxlab.daq.scan import Quality, Scan
from hotboxlab.rigs.rig import parse_rig
from hotboxlab.sim.plants.box import Box, Design, Room

HOUR = 3600.0
CONDUCTANCES = {"EPS": 1.2, "softwood": 1.6, "brick": 3.2, "concrete": 4.5}  # W/K, of the whole box
RIG = """
[instruments]
logger = { driver = "keysight-34970a" }
supply = { driver = "genesys" }
[channels]
"hot_{1..COUNT}" = { instrument = "logger", input = "101:10COUNT", sensor = "type-T" }
ambient = { instrument = "logger", input = "120", sensor = "type-T" }
[outputs]
heater = { instrument = "supply", sets = "power", resistance = "20 ohm", max = "WATTS W" }
[loops]
hot = { sensor = "hot_*", output = "heater", spare = SPARE }
[limits]
"hot_*" = { max = "90 degC", spare = SPARE }
[roles]
hot = "hot_*"
ambient = "ambient"
"""


class Watched:
    """A box with no instruments, under the checks and the loop of a run."""

    def __init__(
        self, count=1, spare=0, wall="EPS", watts=80, capacity=3000.0, noise=0.0, step=0.1, scan=60.0
    ):
        text = RIG.replace("COUNT", str(count)).replace("SPARE", str(spare)).replace("WATTS", str(watts))
        self.rig = parse_rig(text)
        self.monitor, self.controller = Monitor(self.rig), Controller()
        self.box = Box(Design(layers=[MATERIALS[wall].layer(0.2)], capacity=capacity), Room())
        self.count, self.watts, self.noise, self.step, self.scan = count, watts, noise, step, scan
        self.random, self.share, self.connected = np.random.default_rng(2), 0.0, True
        self.spoil = lambda values: None

    def go(self, seconds, cold=None, **settings):
        self.monitor.new_step(settings)
        self.box.cold_setpoint = cold
        for _ in range(round(seconds / self.scan)):
            true = np.array([self.box["hot"]] * self.count + [self.box["ambient"]])
            self.values = (
                np.round((true + self.random.normal(0, self.noise, len(true))) / self.step) * self.step
            )
            self.spoil(self.values)
            scan = Scan(self.values, self.values, np.isnan(self.values) * np.uint8(Quality.OPEN_SENSOR))
            self.monitor.check(self.box.time_s, scan, self.values.tolist(), {"heater": self.share})
            self.share = settings.get("heater", 0.0) / self.watts
            if "hot" in settings:
                reading = np.nanmean(self.values[:-1]) if np.isfinite(self.values[:-1]).any() else math.nan
                self.share = self.controller.update(self.box.time_s, reading, settings["hot"], self.scan)
            self.box.power = self.share * self.watts * self.connected
            self.box.advance_to(self.box.time_s + self.scan)

    def hold_sensor(self, value=None):
        held = self.values[0] if value is None else value
        self.spoil = lambda values: values.put(0, held)


def healthy_run(seed: int) -> tuple[float, str]:
    """Five random steps on a random rig. Gives the hours that it ran, and what stopped it if anything did."""
    random = np.random.default_rng(seed)

    def any_of(*choices):
        return choices[random.integers(len(choices))]

    wall = any_of(*CONDUCTANCES)
    rig = Watched(
        count=any_of(1, 1, 4),
        wall=wall,
        watts=int(CONDUCTANCES[wall] * any_of(50, 100, 300)),
        capacity=any_of(500.0, 3000.0, 30000.0),
        noise=any_of(0, 0, 0.02, 0.05),
        step=any_of(0.001, 0.1, 0.1, 0.0625),
        scan=any_of(60.0, 120.0, 300.0),
    )
    for _ in range(5):
        loop = {"hot": any_of(20.0, 23.0, 25.5, 30.05, 35.0, 40.0)}
        settings = any_of(loop, loop, {"heater": CONDUCTANCES[wall] * any_of(2, 5, 15, 30)}, {})
        try:
            rig.go(any_of(2, 10, 20) * HOUR, cold=any_of(None, 10.0, 0.0, -10.0), **settings)
        except SafetyTrip as trip:
            return rig.box.time_s / HOUR, f"seed {seed}, {wall}, {settings}: {trip}"
    return rig.box.time_s / HOUR, ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rigs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=1000)
    asked = parser.parse_args()
    with Pool() as pool:
        runs = pool.map(healthy_run, range(asked.first_seed, asked.first_seed + asked.rigs))
    trips = [trip for _, trip in runs if trip]
    print(
        f"{len(trips)} of {len(runs)} rigs tripped, in {sum(hours for hours, _ in runs):.0f} h",
        *trips,
        sep="\n",
    )


if __name__ == "__main__":
    main()
