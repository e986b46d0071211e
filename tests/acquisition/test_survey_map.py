from dataclasses import replace
from pathlib import Path

from acquisition import load_plan
from acquisition.field.reading import read_field
from acquisition.reporting.field_figures import plot_map
from acquisition.survey import Line


def test_shots_at_one_site_share_a_label_and_several_lines_are_named():
    notes = read_field(Path(__file__).parents[1] / "release/stored/0.1/shots/field")
    (shot,) = notes.shots
    again = replace(shot, name="again", x=shot.x + 10)
    far = replace(shot, name="far", x=shot.x + 9000, charge=50)
    lines = {**notes.lines, "B": Line("B", (shot.x, shot.y), (shot.x, shot.y + 5000))}
    (axes,) = plot_map(replace(notes, shots=(shot, again, far), lines=lines)).axes
    labels = [text.get_text() for text in axes.texts]
    assert labels == ["west, again", "far, 50 kg", "line A", "line B"]


def test_no_label_hides_a_shot_or_another_label():
    plan = load_plan("sudbury-1992")
    stations = {station.name: station for station in plan.stations}
    notes = read_field(Path(__file__).parents[1] / "release/stored/0.1/shots/field")
    figure = plot_map(replace(notes, shots=plan.shots, lines=plan.lines, stations=stations))
    figure.draw_without_rendering()
    (axes,) = figure.axes
    boxes = [text.get_window_extent() for text in axes.texts]
    shots = axes.transData.transform([shot.position[:2] / 1000 for shot in plan.shots])
    assert len(boxes) == len(shots) + 2
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)
    assert not any(box.padded(6).count_contains(shots) for box in boxes)
