"""Geotherms, strength envelopes and craters, against closed forms and the theses."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing import InputError
from processing.earth import LayeredModel
from processing.lithosphere import (
    FlowLaw,
    Geotherm,
    Stratum,
    in_the_past,
    load_strata,
    past_heat_factor,
    strata_under,
    strength_envelope,
)
from processing.lithosphere.strata_files import write_strata

QUARTZ = FlowLaw("quartz", 6.7e-6, 2.4, 156e3)
CRUST = Stratum("crust", 40e3, 2.5, 0.6e-6, 2800, QUARTZ)
MILLION_YEARS = 3.15576e13


@given(st.lists(st.floats(1, 20e3), min_size=1, max_size=6))
def test_a_uniform_crust_has_its_parabola_however_it_is_cut(thicknesses):
    geotherm = Geotherm(
        [replace(CRUST, thickness=h) for h in thicknesses],
        mantle_flow=0.02,
        surface_temperature=280,
    )
    z = np.linspace(0, geotherm.depth[-1], 30)
    surface_flow = 0.02 + 0.6e-6 * sum(thicknesses)
    expected = 280 + surface_flow * z / 2.5 - 0.6e-6 * z**2 / (2 * 2.5)
    assert geotherm.temperature(z) == pytest.approx(expected, rel=1e-12)


def test_unlike_layers_agree_with_finite_differences():
    strata = [
        replace(CRUST, thickness=10e3, conductivity=3.2, heat_production=2e-6),
        replace(CRUST, thickness=25e3),
        replace(CRUST, name="Upper Mantle", thickness=15e3, conductivity=3.5, heat_production=1e-7),
    ]
    geotherm, step = Geotherm(strata, mantle_flow=0.025, surface_temperature=273), 100
    cells = [s for s in strata for _ in range(round(s.thickness / step))]
    slope = np.diff(np.eye(len(cells) + 1), axis=0)
    stiffness = slope.T @ np.diag([s.conductivity / step for s in cells]) @ slope
    heat = np.abs(slope.T) @ [s.heat_production * step / 2 for s in cells]
    heat[-1] += 0.025 - 1e-7 * 15e3
    expected = 273 + np.linalg.solve(stiffness[1:, 1:], heat[1:])
    assert geotherm.temperature(step * np.arange(1, len(cells) + 1)) == pytest.approx(expected)
    assert geotherm.heat_flow(geotherm.moho) == pytest.approx(0.025)
    assert geotherm.temperature(geotherm.depth_of(600)) == pytest.approx(600, abs=0.01)


def test_a_measured_flow_gives_the_mantles_or_is_refused():
    assert Geotherm.matching([CRUST], 0.043).mantle_flow == pytest.approx(0.019)
    with pytest.raises(InputError, match=r"crust alone makes 24\.0"):
        Geotherm.matching([CRUST], 0.02)


def test_the_past_was_hotter():
    assert past_heat_factor(1250 * MILLION_YEARS, k_u=1e15) == pytest.approx(2)  # potassium alone
    factors = [past_heat_factor(age * MILLION_YEARS) for age in (0, 2000, 2650)]
    assert factors == pytest.approx([1, 1.6, 2.0], abs=0.06)
    archaean = Geotherm(in_the_past([CRUST], 2.25, eroded=5e3), mantle_flow=0.025)
    assert archaean.surface_flow == pytest.approx(0.025 + 2.25 * 0.6e-6 * 45e3)


def test_friction_reaches_the_cap_at_12_to_13_km():
    envelope = strength_envelope(Geotherm([CRUST]))
    assert 12e3 < envelope.cap_depth < 13e3
    assert envelope.cap_depth == pytest.approx(300e6 / (0.85 * 2800 * 9.81), rel=1e-3)
    assert envelope.strength.max() == 300e6


@pytest.mark.parametrize(("fault", "beta"), [("thrust", 3), ("strike-slip", 1.2), ("normal", 0.75)])
def test_faults_have_sibsons_factors(fault, beta):
    envelope = strength_envelope(Geotherm([CRUST]), friction=0.75, fault=fault, pore_pressure=0.36)
    differential = beta * 2800 * 9.81 * envelope.depth * (1 - 0.36)
    assert 2 * envelope.friction == pytest.approx(differential, rel=1e-3)


def test_a_weak_zone_starts_where_the_cap_drives_creep_at_the_strain_rate():
    olivine = FlowLaw("olivine", 2.5e4, 3.5, 532e3)
    geotherm = Geotherm([CRUST, replace(CRUST, name="mantle", thickness=5e3, creep=olivine)])
    (zone,) = strength_envelope(geotherm).weak_zones
    onset = 156e3 / (8.31446 * np.log(6.7e-6 * 600**2.4 / 1e-14))
    assert zone.top == pytest.approx(geotherm.depth_of(onset), abs=20)
    assert zone.base == 40e3
    differential_mpa = 2 * (300 - zone.drop / 1e6)
    rate = 6.7e-6 * differential_mpa**2.4 * np.exp(-156e3 / (8.31446 * zone.base_temperature))
    assert rate / 1e-14 == pytest.approx(1, rel=1e-3)


def test_layers_and_their_grid_give_the_same_column():
    depth = [[-400], [20e3], [45e3], [60e3]]
    model = LayeredModel([0, 1e5], depth, [[6000], [6600], [8100]], [[6300], [7400], [8200]])
    for own in (model, model.to_grid(np.array([0, 1e5]), np.arange(-1000, 60001, 100.0))):
        strata = strata_under(own, x=3e4)
        assert [s.name for s in strata] == ["upper crust", "middle crust", "lower crust", "mantle"]
        assert [s.thickness for s in strata] == pytest.approx(
            [20.4e3, 12.5e3, 12.5e3, 15e3], abs=99
        )
    with pytest.raises(InputError, match="off the model"):
        strata_under(model, x=2e5)


def test_a_table_takes_typical_values_for_its_blanks_and_reads_back(tmp_path):
    (table := tmp_path / "column.csv").write_text(
        "Name;Thickness (km);Heat (µW/m³);vp_km_s;Creep\nWawa;8,5;1,3;6,0;Wet Quartzite\n"
        "Mantle;30\nTotal;38,5;;6,0\n",
        encoding="utf-8",
    )
    wawa, mantle = load_strata(table)
    assert (wawa.thickness, wawa.heat_production) == pytest.approx((8500, 1.3e-6))
    assert (wawa.creep.name, mantle.creep.name) == ("wet quartzite", "dry dunite")
    write_strata(table, [CRUST, mantle])
    assert load_strata(table) == [CRUST, mantle]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Wawa,8,,", "Wawa has no conductivity_w_m_k"),
        ("mantle,8,3.3,", "density must be"),
        ("mantle,8000,,", "thickness must be"),
        ("mantle,8,,cheese", "no flow law"),
    ],
)
def test_a_bad_layer_is_named_by_its_line(tmp_path, shotpoint, row, message):
    (table := tmp_path / "column.csv").write_text(f"name,thickness_km,density_kg_m3,creep\n{row}")
    outcome = shotpoint("crust", "strength", table)
    assert outcome.status == 2
    assert f"column.csv, line 2: {message}" in outcome.stderr


def test_sudburys_depth_and_erosion(shotpoint):
    craters = shotpoint("crust", "crater", 150, 280, "--base-km", 9, "--json").json["craters"]
    assert [c["depth_km"] for c in craters] == pytest.approx([11.2, 21.2], rel=0.01)
    assert [c["erosion_km"] for c in craters] == pytest.approx([2.2, 12.2], abs=0.21)
    assert "Warning" in shotpoint("crust", "crater", 1.2).stderr
