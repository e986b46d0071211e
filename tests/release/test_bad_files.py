"""Every command that reads a file refuses an empty one, and one of the wrong kind."""

from pathlib import Path

import pytest

from tests.manual import ROOT, commands

READS_NO_FILE = ("recorder", "crust crater", "crust rocks contacts", "crust rocks resolution")
READERS = [
    name
    for name, command in commands().items()
    if any(p.param_type_name == "argument" for p in command.params)
    and not name.startswith(READS_NO_FILE)
]
CONTENTS = {
    "empty": b"",
    "picture": (ROOT / "docs/images/trainer.png").read_bytes()[:20_000],
    "letter": b"Dear colleague,\n\nThe tapes are in the post. They should reach you by Friday.\n",
}
SUFFIXES = (".csv", ".nc", ".sac", ".sgt", ".sgy", ".toml", ".in", ".gxf")
NEEDS = {
    "rays perturb": ["--depth-shifts-km", 1],
    "fields backdrop": ["--out", "out.png"],
}


def required(name, file):
    """What a command cannot do without, with ``file`` for each input."""
    values = {
        "--out": "out.csv" if name == "pick" else "out",
        "--picks": file if name == "phases" else "out.csv",
        "--model": file,
    }
    for parameter in commands()[name].params:
        if parameter.param_type_name == "argument":
            yield "out.csv" if parameter.name == "out" else file
        elif parameter.required:
            yield from [parameter.opts[0], values.get(parameter.opts[0], 5)]
    yield from NEEDS.get(name, [])


@pytest.mark.parametrize("name", READERS)
def test_the_message_names_the_file_and_nothing_is_written(name, shotpoint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {Path(kind + end): data for kind, data in CONTENTS.items() for end in SUFFIXES}
    for file, data in files.items():
        file.write_bytes(data)
    for file in files:
        outcome = shotpoint(*name.split(), *required(name, file), "--json")
        assert outcome.status == 2
        assert str(file) in outcome.json["error"]
        assert len(outcome.json["error"]) < 400
    assert {file: file.read_bytes() for file in Path().iterdir()} == files
