"""New plans, and changes to plans."""

from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition import load_plan
from acquisition.design import Outline, change_plan, field_checks, new_plan, sweep, write_plan
from acquisition.design.editing import parse_setting
from acquisition.design.timetable import Timetable
from processing.errors import InputError


@settings(max_examples=10)
@given(
    km=st.integers(1, 400),
    stations=st.integers(2, 120),
    shots=st.integers(1, 40),
    recorder=st.sampled_from(["prs1", "prs4", "sgr"]),
    origin=st.none() | st.tuples(st.floats(-70, 70), st.floats(-180, 180)),
)
def test_a_new_plan_can_be_carried_out(km, stations, shots, recorder, origin):
    outline = Outline(
        length=1000 * km,
        station_count=stations,
        shot_count=shots,
        recorder=recorder,
        origin=origin,
        start=date(2027, 7, 1),
    )
    plan = new_plan(outline)
    timetable = Timetable.of(plan)
    assert (len(plan.stations), len(plan.shots)) == (stations, shots)
    assert plan.lines["A"].length == pytest.approx(1000 * km, rel=0.01)
    assert not timetable.absences()
    assert not [*field_checks.memory(timetable), *field_checks.windows(plan)]


@pytest.mark.parametrize("km", [2, 230, 400])
def test_a_new_plan_passes_its_own_check(shotpoint, tmp_path, km):
    path = tmp_path / "plan.toml"
    assert shotpoint("plan", "new", "--out", path, "--length-km", km).status == 0
    assert load_plan(path).target.moho == (km > 200)
    assert shotpoint("plan", "check", path).status == 0
    assert "--force" in shotpoint("plan", "new", "--out", path).stderr


def test_a_copy_keeps_its_comments(shotpoint, tmp_path):
    path = tmp_path / "plan.toml"
    shotpoint("plan", "new", "--from", "quickstart", "--set", "crews.count=3", "--out", path)
    original = load_plan("quickstart").source.text
    assert path.read_text("utf-8") == original.replace("\ncount = 2", "\ncount = 3")


def test_a_plan_written_elsewhere_takes_its_files(small_plan, tmp_path):
    path = small_plan(("seed = 3", 'seed = 3\nshots_file = "more.csv"'))
    path.with_name("more.csv").write_text("name,at_km,charge_kg\nmiddle,15,50\n")
    write_plan(tmp_path / "copy.toml", load_plan(path))
    path.with_name("more.csv").unlink()
    assert load_plan(tmp_path / "copy.toml").shots[-1].name == "middle"


def test_keys_reach_entries_by_name_by_number_or_all(varied):
    plan = varied({"shots.*.charge_kg": 50, "shots.east.depth_m": 5, "shots.1.site": "wet"})
    assert [(s.charge, s.depth, s.site) for s in plan.shots] == [(50, 40, "wet"), (50, 5, "rock")]


def test_a_sweep_takes_every_combination(varied):
    plans = sweep(varied(), dict(map(parse_setting, ["crews.clock=gps, goes", "crews.count=1,2"])))
    assert len(plans) == 4
    assert plans["crews.clock=gps, crews.count=2"].crews.count == 2


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        ("crews.cuont", "did you mean 'count'"),
        ("shots.eats.depth_m", "did you mean 'east'"),
        ("seed.value", "is a value"),
        ("target.body", "valid string"),
    ],
)
def test_a_wrong_key_is_named(varied, key, advice):
    with pytest.raises(InputError, match=advice):
        change_plan(varied(), {key: 3})


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("plan new --length-km nan", "--length-km is nan"),
        ("plan new --length-km 0", "length in km"),
        ("plan new --station-count 0", "number of stations"),
        ("plan new --recorder prs", "did you mean"),
        ("plan new --latitude 40", "go together"),
        ("plan new --from quickstart --shot-count 3", "--set"),
        ("plan new --set crews.cuont=3", "with crews.cuont changed"),
        ("plan new --set crews.count", "no setting"),
        ("plan new --set crews.count=1,2", "several values"),
        ("plan check quickstart --tolerance-ms 0", "tolerance"),
        ("plan compare quickstart", "--vary"),
        ("plan compare quickstart red-lake", "shots"),
        ("plan optimise red-lake", "shots"),
        ("plan optimise quickstart --target moho", "offsets of 80 km"),
        ("plan optimise quickstart --target basn", "did you mean 'basin'"),
        ("plan optimise quickstart --explosives-kg -5", "explosives"),
        ("plan optimise quickstart --sites absent.csv", "no such file"),
        ("rehearse quickstart --runs 0", "give from 1"),
        ("rehearse quickstart --fast --body basn", "did you mean 'basin'"),
        ("rehearse quickstart --scheduler nonsense", "no address"),
    ],
)
def test_bad_input_leaves_nothing(shotpoint, tmp_path, monkeypatch, arguments, advice):
    monkeypatch.chdir(tmp_path)
    outcome = shotpoint(*arguments.split())
    assert (outcome.status, advice in outcome.stderr) == (2, True), outcome.stderr
    assert not list(tmp_path.iterdir())
