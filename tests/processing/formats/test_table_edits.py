"""No edit of a sound table changes its data in silence, other than the edited value itself."""

import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing import InputError, InputWarning
from processing.formats.tables import read_table

HEADINGS = {
    "station": ["station", "Station No."],
    "x_m": ["x_m", "Easting (km)", "X"],
    "elevation_m": ["elevation_m", "Elev (m)"],
    "time_s": ["time_s", "Time [ms]"],
    "note": ["note"],
}
NUMBERS = st.builds(
    lambda n, places: f"{n / 1000:.{places}f}", st.integers(-9000, 90_000), st.integers(0, 4)
)
CELLS = {
    "station": st.sampled_from(["A", "B7", "12", "Écho"]),
    "x_m": NUMBERS,
    "elevation_m": NUMBERS | st.just(""),
    "time_s": NUMBERS | st.just(""),
    "note": st.sampled_from(["", "ok", "2", "wet"]),
}
SLIPS = [*"\"'#,;\t| \n.-*/e0", "", "", '""', "-9999", "1,5", "1.5", "1.234,5", "Total", "m", "---"]


@st.composite
def tables(draw):
    """Rows of cells, the first of which is the header; and what separates them."""
    separator = draw(st.sampled_from(",;\t| "))
    order = draw(st.permutations(list(HEADINGS)))
    header = [draw(st.sampled_from(HEADINGS[column])) for column in order]
    rows = draw(st.lists(st.tuples(*(CELLS[column] for column in order)), min_size=2, max_size=5))
    mark = draw(st.sampled_from("." if separator == "," else ".,"))
    rows = [[cell.replace(".", mark) for cell in row] for row in rows]
    if separator == " ":
        header = [heading.replace(" ", "_") for heading in header]
        rows = [[cell or "0" for cell in row] for row in rows]
    quote = draw(st.sampled_from(["{}", "{}", '"{}"']))
    return [[quote.format(cell) for cell in row] for row in [header, *rows]], separator, order


def read(path, text):
    """Each column's values, or None if the reader refused or warned."""
    path.write_text(text, "utf-8")
    try:
        with warnings.catch_warnings(action="error", category=InputWarning):
            table = read_table(path, ["station", "x_m"], known=list(HEADINGS))
            return {
                "station": table.text("station").tolist(),
                "x_m": table.numbers("x_m").tolist(),
                "elevation_m": table.numbers("elevation_m", 1e9).tolist(),
                "time_s": table.numbers("time_s", 1e9).tolist(),
                "note": table.text("note", "").tolist(),
            }
    except (InputError, InputWarning):
        return None


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("edits") / "table.csv"


@settings(max_examples=100, derandomize=True, deadline=None)
@given(tables(), st.randoms(use_true_random=True))
def test_an_edit_changes_its_own_cell_or_is_remarked_on(path, table, random):
    rows, separator, order = table
    text = "".join(separator.join(row) + "\n" for row in rows)
    owners = [
        (row - 1, order[place])  # A cell owns the separator that follows it.
        for row, cells in enumerate(rows)
        for place, cell in enumerate(cells)
        for _ in range(len(cell) + 1)
    ]
    if (before := read(path, text)) is None:
        return
    for _ in range(12):
        start = random.randrange(len(text))
        end = min(start + random.choice([0, 0, 1, 1, 2]), len(text))
        edited = text[:start] + random.choice(SLIPS) + text[end:]
        if (after := read(path, edited)) is None:
            continue
        touched = set(owners[start : end + 1])
        for column, values in before.items():
            assert len(after[column]) == len(values), edited
            for row, (old, new) in enumerate(zip(values, after[column], strict=True)):
                if old != new and (row, column) not in touched:
                    assert (-1, column) in touched and in_another_unit(old, new), edited


def in_another_unit(old, new):
    """One letter turns km into m or mm, and ms into s."""
    return any(new == pytest.approx(old * 1000.0**power) for power in (-2, -1, 1))
