"""The pickers beside ObsPy's AIC, on the supplied picks of three real lines."""

import csv
import time

import numpy as np
import pytest
from obspy.signal.trigger import aic_simple

from processing.formats import read_gathers
from processing.picking import pick_aic, pick_first_breaks
from processing.picking.rows import picks_at


def obspy_aic(gather):
    """ObsPy's criterion on each trace up to its peak."""
    pieces = (trace[: np.abs(trace).argmax() + 8] for trace in gather.data.astype(float))
    onsets = [2 + aic_simple(piece)[2:-2].argmin() for piece in pieces]
    return picks_at(gather, np.arange(len(gather)), gather.times[onsets])


@pytest.mark.filterwarnings("ignore::processing.errors.InputWarning")
@pytest.mark.parametrize(
    "name", ["shots_fontaines_salees", "shots_refrapy_rollalong", "shots_scp_line12_segy"]
)
def test_neighbours_beat_single_traces(field_data, name):
    with (field_data / name / "picks_by_trace.csv").open() as file:
        rows = list(csv.DictReader(file))
    supplied = {(row["file"], int(row["trace"])): float(row["t_shot_s"]) for row in rows}
    files = sorted({file for file, _ in supplied})
    gathers = [next(read_gathers(field_data / name / file)) for file in files]
    shares = {}
    for picker in (pick_first_breaks, pick_aic, obspy_aic):
        picker(gathers[0])
        began = time.process_time()
        found = [picker(gather) for gather in gathers]
        seconds = (time.process_time() - began) / len(gathers)
        shares[picker] = sum(
            abs(pick - supplied.get((file, trace), np.inf)) <= 0.002
            for picks in found
            for file, trace, pick in zip(picks.file, picks.trace, picks.time, strict=True)
        ) / len(supplied)
        print(
            f"\n{name}, {picker.__name__}: {shares[picker]:.1%}, {seconds:.3f} s a gather", end=""
        )
    assert shares[pick_first_breaks] > max(shares[pick_aic], shares[obspy_aic])
