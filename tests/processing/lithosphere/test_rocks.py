"""Rock properties, against the tables of Messfin (1983) and of the Red Lake thesis."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.earth.density import gardner, nafe_drake
from processing.errors import InputError
from processing.lithosphere import (
    Resolution,
    find_rock,
    lithostatic_pressure,
    reflection_coefficient,
)
from processing.lithosphere.rocks import load_measurements, unit_means

STRESSES = 1e6 * np.array([3.5, 5.0, 9.3, 18.0, 30.7, 44.2])
IMPEDANCES = {
    "onaping": (16.84, 17.07, 17.14, 17.25, 17.25, 17.30),
    "micropegmatite": (15.90, 16.15, 16.35, 16.55, 16.69, 16.84),
    "oxide-rich quartz gabbro": (18.30, 18.54, 18.71, 18.81, 19.13, 19.16),
    "felsic norite": (16.36, 16.61, 16.76, 16.87, 17.10, 17.39),
    "mafic norite": (17.68, 17.70, 17.86, 18.20, 18.28, 18.52),
    "granite breccia": (16.25, 16.41, 16.66, 16.94, 17.03, 17.07),
    "massive sulphide": (20.41, 20.68, 20.96, 21.05, 21.53, 21.63),
    "mafic gneiss": (16.56, 16.67, 16.98, 17.23, 17.55, 17.62),
    "granite gneiss": (15.32, 15.36, 15.64, 15.90, 16.08, 16.21),
    "sudbury breccia": (16.55, 16.77, 16.89, 17.12, 17.24, 17.49),
    "olivine diabase": (18.83, 18.89, 19.07, 19.67, 19.94, 19.94),
}
# Cells of Table 3 that do not follow from Table 2, and what does.
MISPRINTS = {
    ("felsic norite", 0): 16.335,
    ("mafic gneiss", 3): 17.296,
    ("granite gneiss", 0): 15.302,
}
RED_LAKE = [14.1, 16.0, 16.2, 16.7, 17.4, 16.8, 22.0, 17.6, 19.1]
RED_LAKE += [20.3, 21.3, 20.5, 18.8, 25.0, 26.0, 27.0, 14.1]


@pytest.mark.parametrize("name", IMPEDANCES)
def test_sudbury_impedances_are_the_published_ones(name):
    printed = [MISPRINTS.get((name, i), value) for i, value in enumerate(IMPEDANCES[name])]
    assert find_rock(name).impedance(STRESSES) / 1e6 == pytest.approx(printed, abs=0.01)


def test_red_lake_impedances_and_poissons_ratio_are_the_published_ones():
    units = unit_means(load_measurements("red-lake"))
    assert [unit.impedance() / 1e6 for unit in units.values()] == pytest.approx(RED_LAKE, abs=0.051)
    assert units["felsic gneiss"].vp_vs == pytest.approx(np.sqrt(3))


def test_the_cores_give_the_published_means_and_spreads():
    units = unit_means(load_measurements("sudbury-cores"))
    assert sum(unit.samples for unit in units.values()) == 30
    assert units["micropegmatite"].vp == pytest.approx(find_rock("micropegmatite").vp, abs=1)
    spreads = [units[name].spread[-1] for name in ("onaping", "felsic norite")]
    assert spreads == pytest.approx([46, 203], abs=0.5)


def test_the_cores_give_the_published_regression(shotpoint):
    fit = shotpoint("crust", "rocks", "density", "--without", "Massive sulfide", "--json").json
    assert fit["intercept_km_s"] == pytest.approx(2.5666, abs=5e-5)
    assert fit["slope_km_s_per_kg_m3"] == pytest.approx(0.0013421, abs=1e-7)
    assert (fit["samples"], fit["correlation"] ** 2) == pytest.approx((29, 0.3377), abs=1e-4)
    assert fit["laws"][1]["mean_error_percent"] == pytest.approx(2.5, abs=0.05)


def test_sulphide_on_gneiss_reflects_as_published(shotpoint):
    rocks = "granite breccia", "massive sulphide", "granite gneiss"
    top, base = shotpoint("crust", "rocks", "contacts", *rocks, "--json").json["contacts"]
    assert base["reflection"] == pytest.approx(-0.143, abs=5e-4)
    assert top["reflection"] == pytest.approx(0.116, abs=0.002)
    assert len(shotpoint("crust", "rocks", "contacts", "--json").json["contacts"]) == 55


def test_the_thinnest_beds_are_the_published_ones(shotpoint):
    limits = shotpoint("crust", "rocks", "resolution", 15, 50, "--json").json["limits"]
    assert [round(row["thinnest_bed_m"]) for row in limits] == [69, 21]


def test_a_wedge_is_loudest_at_the_tuning_thickness():
    times, thickness = np.linspace(-0.1, 0.1, 2001), np.arange(1, 120, 0.5)[:, None]
    top, base = ((np.pi * 30 * t) ** 2 for t in (times, times - 2 * thickness / 6000))
    wedge = (1 - 2 * top) * np.exp(-top) - (1 - 2 * base) * np.exp(-base)
    limits = Resolution(6000, 30)
    assert thickness[wedge.max(axis=1).argmax(), 0] == pytest.approx(limits.tuning, abs=0.5)
    assert limits.fresnel_radius(9000) == pytest.approx(3000 * np.sqrt(3 / 30), rel=0.002)


def test_density_laws_suit_silicates_and_fail_for_ore():
    assert nafe_drake(np.array([6000, 8000])) == pytest.approx([2717, 3291], abs=1)
    assert gardner(5209) == pytest.approx(2634, abs=1)
    assert find_rock("massive sulphide").density > 1.5 * nafe_drake(5209)


@given(st.floats(1e6, 1e8), st.floats(1e6, 1e8))
def test_a_contact_seen_from_below_reflects_with_the_other_sign(upper, lower):
    assert -1 < reflection_coefficient(upper, lower) == -reflection_coefficient(lower, upper) < 1


@given(st.sampled_from([*IMPEDANCES, "granite", "gabbro"]), st.floats(2000, 40_000))
def test_rocks_speed_up_with_depth_and_slow_with_heat(name, depth):
    rock, pressure = find_rock(name), lithostatic_pressure(depth)
    assert 0 < rock.velocity(2 * pressure) - rock.velocity(pressure) < 150
    assert rock.velocity(pressure, 600) < rock.velocity(pressure)


def test_the_logarithmic_law_foretells_the_stress_that_it_was_not_given():
    cores = load_measurements("sudbury-cores")
    known, short = unit_means(cores), unit_means(cores.select(cores.pressure < 40e6))
    errors = [short[name].velocity(44.2e6) - known[name].velocity() for name in known]
    assert np.sqrt(np.mean(np.square(errors))) < 40  # The instrument's own error is 60 m/s.


def test_pulse_times_become_velocities(shotpoint, tmp_path):
    (tmp_path / "lab.csv").write_text(
        "Lab\nRock;Stress (MPa);Density (kg/m3);Length (mm);P time (us);P delay (us);s_time_us\n"
        "Norite;40;2800;48,0;11,5;3,5;12\n\nnorite ;40;2900;62,0;13,5;3,5;\n"
    )
    table, out = tmp_path / "lab.csv", tmp_path / "means.csv"
    (rock,) = shotpoint("crust", "rocks", "means", table, "--out", out, "--json").json["rocks"]
    assert (rock["vp_km_s"], rock["vp_vs"], rock["samples"]) == pytest.approx((6.1, 1.5, 2))
    assert out.read_text().splitlines()[1].startswith("norite,2,40,6.1,")


@pytest.mark.parametrize(
    ("row", "advice"),
    [
        ("a,40,2.8,6,,,", "line 2: density_kg_m3 is 2.8"),
        ("a,40,2800,6000,,,", "line 2: Vp in km/s is 6000"),
        ("a,40,2800,,,9,", "line 2: give vp_km_s, or length_mm"),
        ("a,40,2800,,50,3,4", "line 2: .* longer than the delay"),
        ("a,10,2800,,50,12,4\na,40,2800,,50,11,", "line 3: p_delay_us is blank"),
        ("", "no rows"),
    ],
)
def test_bad_measurements_are_refused_by_line(tmp_path, row, advice):
    header = "rock,pressure_mpa,density_kg_m3,vp_km_s,length_mm,p_time_us,p_delay_us"
    (tmp_path / "lab.csv").write_text(f"{header}\n{row}\n")
    with pytest.raises(InputError, match=advice):
        load_measurements(tmp_path / "lab.csv")


def test_an_unknown_rock_gets_advice():
    with pytest.raises(InputError, match="'felsic norite' or 'mafic norite'"):
        find_rock("norite")
