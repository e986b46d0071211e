import warnings
from dataclasses import replace

import pytest

from processing.errors import InputWarning
from processing.formats.tx_in import write_tx
from processing.refraction import predict, read_problem

V_IN = """\
 1    0.00  60.00 120.00
 0   -0.30   0.10  -0.20
         0      0      0
 1    0.00 120.00
 0    4.80   5.10
         1      1
 1    0.00 120.00
 0    5.30   5.50
        -1     -1
 2    0.00  50.00 120.00
 0    2.00   3.00   2.40
         1      1      1
 2    0.00 120.00
 0    6.00   6.10
         1      1
 2  120.00
 0    6.40
         1
 3    0.00  70.00 120.00
 0   14.00  16.00  15.00
         1      1      1
 3  120.00
 0    7.20
         1
 3  120.00
 0    0.00
         0
 4  120.00
 0   25.00
"""
F_IN = " 2\n 1   30.00  90.00\n      8.00  10.00\n         1      1\n"
R_IN = """\
 &pltpar isep=0, &end
 &trapar imodf=1, ishot=1,2,-1, xshot=0.,55.,120.,
         ray=1.1,2.1,1.2,2.2,2.3,2.0, frbnd=5*0,1,
 &end
 &invpar invr=1, ivray=1,1,2,3,4,5, &end
"""
D_IN = " &dmppar dmpfct=1.0, velunc=0.1, bndunc=1.0 &end\n"


@pytest.fixture
def folder(tmp_path):
    """A small RAYINVR folder whose picks its own model fits exactly."""
    place = tmp_path / "line"
    place.mkdir()
    for name, text in {"v.in": V_IN, "f.in": F_IN, "r.in": R_IN, "d.in": D_IN}.items():
        (place / name).write_text(text)
    blank = read_problem(place, spacing=4100.0)
    fit = predict(replace(blank, widest_gap=0.0))
    write_tx(place / "tx.in", fit.table())
    return place


@pytest.fixture
def problem(folder):
    return read_problem(folder)


@pytest.fixture(scope="session")
def example(field_data):
    def read(name, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            return read_problem(field_data / name, **options)

    return read
