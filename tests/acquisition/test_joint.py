"""What shots and earthquakes share. The whole of such a rehearsal is in the benchmarks."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from acquisition import load_plan
from acquisition.design import change_plan
from acquisition.motion.plane_waves import crossed_by
from acquisition.workflows.layering import crustal_velocities
from processing.receiver_functions import Ray, Station

PLAN = Path(__file__).parents[1] / "cases/plans/joint.toml"


def test_a_p_wave_feels_the_basin_and_the_moho_under_its_station():
    layers = [
        {"thickness_km": [[100, 0], [110, 2]], "vp_km_s": 3, "vp_vs": 2},
        {"base_km": [[100, 30], [110, 40]], "vp_km_s": 6, "vp_vs": 1.75},
        {"base_km": 80, "vp_km_s": 8},
    ]
    plan = change_plan(PLAN, {"earth": {"layers": layers}})
    for station, basin, moho in (("A001", 0, 30e3), ("A060", 2e3, 40e3)):
        column = crossed_by(plan, Ray(Station(station), 0, 6e-5))
        delay = basin / 3000 + 0.75 * (moho - basin) / 6000
        assert column.top[-1] == pytest.approx(moho, abs=50)
        assert column.delays(0.0, moho)["Ps"] == pytest.approx(delay, abs=0.01)


def test_refraction_gives_the_thickness_over_the_vertical_time(tmp_path):
    plan = load_plan(PLAN)
    (tmp_path / "A").mkdir()
    rows = [(0, 3.0), (2, 6.0), (20, 7.0), (40, 8.0)]
    cards = [
        f"{layer:2d}  230.00\n 0 {value:7.2f}\n         0\n"
        for layer, (depth, speed) in enumerate(rows, start=1)
        for value in (depth, speed, speed)
    ]
    (tmp_path / "A/v.in").write_text("".join(cards) + " 5  230.00\n 0   60.00\n")
    notes = SimpleNamespace(lines=plan.lines, stations={s.name: s for s in plan.stations})
    speeds = np.array([*crustal_velocities(notes, tmp_path).values()])
    assert speeds == pytest.approx(np.full(60, 40e3 / (2 / 3 + 18 / 6 + 20 / 7)), rel=1e-3)
