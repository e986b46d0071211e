"""Later phases and the Moho from records, made here from hyperbolas and not by the tracer."""

from dataclasses import replace

import numpy as np
import pytest

from processing.errors import InputError
from processing.gather import Gather
from processing.picks import Picks
from processing.refraction.crust import model_crust
from processing.refraction.crust_fans import model_fan
from processing.refraction.onsets import Onsets
from processing.refraction.scan import Scan
from processing.synthetics import Berlage

VELOCITY, DEPTH, DIP = 6300.0, 33e3, 0.02
CLOCK = np.arange(0, 45, 1 / 60)
LINE = np.outer(np.linspace(0, 200e3, 81), [1, 0, 0])


def record(source, reflects=True):
    """A uniform crust, over a Moho that dips along the line."""
    normal = np.array([-DIP, 0, 1]) / np.hypot(DIP, 1)
    image = source + 2 * normal * (normal @ ([0, 0, DEPTH] - source))
    pg, pmp = (np.linalg.norm(LINE - point, axis=1) / VELOCITY for point in (source, image))
    noise = np.random.default_rng(int(source[0])).standard_normal((len(LINE), len(CLOCK)))
    data = (
        0.15 * noise + Berlage(7)(CLOCK - pg[:, None]) + reflects * Berlage(7)(CLOCK - pmp[:, None])
    )
    gather = Gather(data, 60, source, LINE, shot=f"{source[0]:g}")
    first = Picks(gather.shot, gather.stations, source, LINE, pg, 0.02)
    return Onsets.of(gather, first), first, dict(zip(gather.stations, pmp, strict=True))


def line(reflects=True):
    onsets, first, pmp = zip(
        *(record(np.array([x, 0, 0]), reflects) for x in (0, 70e3, 130e3, 200e3)), strict=True
    )
    return (
        Onsets.concatenate(onsets),
        Picks.concatenate(first),
        {f.shot[0]: t for f, t in zip(first, pmp, strict=True)},
    )


@pytest.fixture(scope="module")
def solved():
    onsets, first, pmp = line()
    return model_crust(onsets, first, (0, 0), (1, 0)), pmp


def test_pmp_is_found_picked_and_inverted(solved):
    crust, pmp = solved
    picks = crust.picks.select(crust.picks.phase == "PmP")
    error = picks.time - [
        pmp[shot][station] for shot, station in zip(picks.shot, picks.station, strict=True)
    ]
    assert len(picks) > 150
    assert np.percentile(np.abs(error), 95) < 0.06
    x, depth = crust.moho.T
    assert np.sqrt(np.mean((depth - DEPTH - DIP * x) ** 2)) < 1000


def test_a_fan_gives_the_moho_beside_the_line(solved):
    fit = model_fan(record(np.array([90e3, 70e3, 0]))[0], [solved[0]])
    x, _, depth = fit.points.T
    assert np.sqrt(np.mean((depth - DEPTH - DIP * x) ** 2)) < 1000


def test_the_moho_is_not_found_again_as_a_shallower_reflector():
    onsets, _, _ = line()
    traces = onsets.traces
    scan = Scan.of(onsets, (traces.source + traces.receiver)[:, 0] / 2, traces.offsets / VELOCITY)
    moho = scan.strongest(np.arange(30e3, 40e3, 250), np.array([DIP]), np.array([VELOCITY]))
    shallower = np.arange(15e3, 30e3, 250), np.array([DIP]), np.linspace(5800, 6300, 11)
    assert scan.strongest(*shallower) is not None
    assert scan.before(moho).strongest(*shallower) is None


def test_no_moho_is_made_out_of_noise():
    onsets, first, _ = line(reflects=False)
    with pytest.raises(InputError, match="neither PmP nor Pn"):
        model_crust(onsets, first, (0, 0), (1, 0))
    with pytest.raises(InputError, match="too few first breaks"):
        model_crust(onsets, replace(first, receiver=first.source), (0, 0), (1, 0))
