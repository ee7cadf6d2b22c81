"""A small part of each of the run's benchmarks."""

from benchmarks import closed_loop, false_trips, kills, scan_cost
from hotboxlab.daq.runfile import read_run


def test_no_scan_that_was_shown_is_lost_to_a_kill(tmp_path):
    shown, lost = kills.kill_and_resume(tmp_path, 3)
    assert shown >= 3 and lost == 0


def test_the_loop_settles_several_times_sooner_than_constant_power():
    design = closed_loop.designs()["wall"]
    slow, fast = (closed_loop.settling_hours(design, closed, days=3) for closed in (False, True))
    assert slow[0] > 3 * fast[0] and slow[1] > 3 * fast[1]


def test_the_cost_study_runs_a_whole_loop(tmp_path):
    assert scan_cost.run(tmp_path / "a.run", 400, None).state == "finished"
    log = read_run(tmp_path / "a.run")
    assert len(log.channels) == 100 and abs(log.channels["hot_1"][-1] - 38) < 0.2


def test_healthy_rigs_with_random_plans_do_not_trip():
    assert [false_trips.healthy_run(seed)[1] for seed in range(4)] == [""] * 4
