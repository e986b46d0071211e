"""The ``truth/`` folder: what really happened, which only scoring may read."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from acquisition.run import WAVES
from acquisition.times import format_time, parse_time
from processing.errors import InputError
from processing.formats import read_picks, write_picks
from processing.formats.json_files import read_json, write_json
from processing.formats.tables import read_table, write_rows, write_table
from processing.picks import Picks

TRUTH_VERSION = 1
FAULTS = "faults.csv"
_HEADING = "truth.json"


@dataclass(frozen=True)
class SolvedWaves:
    """How far up waves were solved, in Hz, and where they had half their power."""

    max_frequency_hz: float
    half_power_hz: float


@dataclass(frozen=True)
class Truth:
    """What the crew cannot know.

    Attributes
    ----------
    arrivals : the earliest wave of each phase and the ``first`` of all, with true positions. Times
        include the sites' statics.
    shot_times : nanoseconds UTC, by shot.
    clock_errors : seconds by which the recorder was ahead, by shot and station; NaN if it was off.
    faults : the kinds of fault that struck, by deployment and station.
    waves : None if the shots' motion came from rays.
    """

    arrivals: Picks
    shot_times: Mapping[str, int]
    clock_errors: Mapping[tuple[str, str], float]
    faults: Mapping[tuple[int, str], list[str]]
    waves: SolvedWaves | None = None


def write_truth(folder: Path, truth: Truth) -> None:
    folder.mkdir(exist_ok=True)
    write_json(folder / _HEADING, {"version": TRUTH_VERSION})
    if truth.waves:
        write_json(folder / WAVES, asdict(truth.waves))
    write_picks(folder / "arrivals.csv", truth.arrivals)
    shots = {"shot": truth.shot_times, "time": map(format_time, truth.shot_times.values())}
    write_table(folder / "shots.csv", shots)
    clocks = [(*pair, round(error, 7)) for pair, error in truth.clock_errors.items()]
    write_rows(folder / "clocks.csv", clocks, ("shot", "station", "clock_error_s"))
    faults = [(*where, kind) for where, kinds in truth.faults.items() for kind in kinds]
    write_rows(folder / FAULTS, faults, ("deployment", "station", "fault"))


def read_truth(folder: Path) -> Truth:
    read_json(folder / _HEADING, version=TRUTH_VERSION)
    shots = read_table(folder / "shots.csv", ["shot", "time"])
    clocks = read_table(folder / "clocks.csv", ["shot", "station", "clock_error_s"])
    pairs = zip(clocks.text("shot").tolist(), clocks.text("station").tolist(), strict=True)
    table = read_table(folder / FAULTS, ["deployment", "station", "fault"])
    faults: dict[tuple[int, str], list[str]] = {}
    columns = table.numbers("deployment"), table.text("station"), table.text("fault")
    for deployment, station, kind in zip(*columns, strict=True):
        faults.setdefault((int(deployment), str(station)), []).append(str(kind))
    return Truth(
        read_picks(folder / "arrivals.csv"),
        dict(zip(shots.text("shot").tolist(), map(parse_time, shots.text("time")), strict=True)),
        dict(zip(pairs, clocks.numbers("clock_error_s", float("nan")).tolist(), strict=True)),
        faults,
        _read_waves(folder / WAVES),
    )


def _read_waves(path: Path) -> SolvedWaves | None:
    if not path.exists():
        return None
    keys = read_json(path)
    try:
        return SolvedWaves(*(float(keys[key.name]) for key in fields(SolvedWaves)))
    except (KeyError, TypeError, ValueError):
        raise InputError.at(path, "this is damaged; simulate the plan again") from None
