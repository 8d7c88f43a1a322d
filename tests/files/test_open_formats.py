"""JCAMP-DX, .spe, Stata and LIBSVM are read, and other known formats are refused by name."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest
import scipy.io

from mixsubmod.files.options import ReadOptions
from mixsubmod.files.reader import read_table
from mixsubmod.files.series import read_series_on_axis
from mixsubmod.files.source import Source
from mixsubmod.model.errors import InputError, MixsubmodWarning

pytestmark = pytest.mark.filterwarnings("error::mixsubmod.model.errors.MixsubmodWarning")

VALUES = [10, 12, 14, 16, 16, 16, -3, 0, 51]


def read(text, **options):
    return read_series_on_axis(Source("file", text.encode()), None, None, ReadOptions(**options))


def jcamp(body, form="XYDATA=(X++(Y..Y))"):
    return (
        "##TITLE=a test\n##JCAMP-DX=4.24 $$ a comment\n##OWNER=A, B\n##XUNITS=1/CM\n##YUNITS=ABSORBANCE\n"
        f"##YFACTOR=0.5\n##FIRSTX=9\n##LASTX=1\n##NPOINTS=9\n##{form}\n{body}\n##END=\n"
    )


@pytest.mark.parametrize(
    "text",
    [
        jcamp("9 10 12 1.4E1 1.6e+01 16\n4 16 -3 0 51"),
        jcamp("9+10+12+14+16+16\n4+16-3+0+51"),
        jcamp("9A0A2A4A6A6\n4A6c@E1"),
        jcamp("9A0A2A4A6U\n3c@E1"),
        jcamp("9A0KKK%\n5A6%j9LN1\n1E1"),
        jcamp("9A0KU%T\n4A6j9LN1\n1E1 $$ check"),
        jcamp("; ".join(f"{9 - k}, {y}" for k, y in enumerate(VALUES)), "XYPOINTS=(XY..XY)"),
    ],
    ids=["AFFN", "PAC", "SQZ", "SQZDUP", "DIF", "DIFDUP", "XYPOINTS"],
)
def test_every_form_of_jcamp(text):
    series = read(text)
    assert (2 * series.values).tolist() == VALUES
    assert series.labels.tolist() == list(range(9, 0, -1))
    assert (series.label_name, series.name) == ("1/CM", "ABSORBANCE")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("9A0KKK%\n5A7%j9LN1", "fails its check"),
        ("9 10 12", "announces 9 points but holds 2"),
        ("9A0s99999999999", "more than the limit"),
        ("9 10 x", "'x' is not a number"),
    ],
)
def test_damaged_jcamp(body, cause):
    with pytest.raises(InputError, match=cause):
        read(jcamp(body))


def test_the_pages_of_an_nmr_spectrum_are_blocks():
    text = (
        "##TITLE=t\n##JCAMP-DX=5\n##NTUPLES=NMR\n##SYMBOL=X,R,I\n##VAR_DIM=3,3,3\n##UNITS=HZ,A,B\n"
        "##FIRST=5,0,0\n##LAST=7,0,0\n##FACTOR=1,2,3\n##PAGE=N=1\n##DATA TABLE=(X++(R..R)), XYDATA\n5ABC\n"
        "##PAGE=N=2\n##DATA TABLE=(X++(I..I)), XYDATA\n5abc\n##END NTUPLES=NMR\n##END=\n"
    )
    with pytest.raises(InputError, match="2 blocks"):
        read(text)
    assert read(text, block=2).values.tolist() == [-3, -6, -9]


def test_a_list_of_peaks_is_no_spectrum():
    with pytest.warns(MixsubmodWarning, match="list of peaks"):
        read(jcamp(" ".join(f"{k},5" for k in range(9)), "PEAK TABLE=(XY..XY)"))


@pytest.mark.parametrize(
    ("calibration", "name", "labels"),
    [
        ("", "channel", [2, 3, 4]),
        ("$ENER_FIT:\n0.0 0.0\n", "channel", [2, 3, 4]),
        ("$ENER_FIT:\n10 0.1\n", "energy (keV)", [10.2, 10.3, 10.4]),
        ("$ENER_FIT:\n1 2\n$MCA_CAL:\n3\n1 2 0.5 MeV\n", "energy (MeV)", [7, 11.5, 17]),
    ],
)
def test_spe_and_its_calibration(calibration, name, labels):
    series = read("$SPEC_ID:\r\ntest\r\n$DATA:\r\n2 4\r\n  7\r\n  9\r\n  8\r\n" + calibration)
    assert (series.label_name, series.labels.tolist(), series.values.tolist()) == (name, labels, [7, 9, 8])


def test_spe_cut_short():
    with pytest.raises(InputError, match="announces channels 0 to 99, but holds 2"):
        read("$DATA:\n0 99\n1\n2\n")


def test_real_gamma_spectra(test_data):
    germanium = read((test_data / "data/gamma-germanium.spe").read_text())
    above = germanium.labels > 1420
    assert germanium.labels[above][germanium.values[above].argmax()] == pytest.approx(1461, abs=1)
    assert len(read((test_data / "data/gamma-scintillator.spe").read_text()).values) == 4094


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


@pytest.mark.parametrize("version", [114, 118])
def test_stata(version):
    frame = pd.DataFrame({"x": [1.234, np.nan], "town": pd.Categorical(["Ely", "Rye"]), "age": [31, 99]})
    labels = {"age": {99: "99 or more"}}
    data = written(
        lambda stream: frame.to_stata(stream, write_index=False, version=version, value_labels=labels)
    )
    table = read_table(Source("file", data))
    np.testing.assert_array_equal(table.numbers(table.column("x")), frame["x"])
    assert table.text(table.column("town")).tolist() == ["Ely", "Rye"]
    assert table.numbers(table.column("age")).tolist() == [31, 99]
    with pytest.raises(InputError, match="cannot be read as Stata"):
        read_table(Source("file", data[:150]))


def test_libsvm_is_told_from_clock_times():
    table = read_table(Source("file", b"+1 1:0.5 7:-2\n-1 7:3 # note\n-1\n"))
    assert {c.name: table.numbers(c).tolist() for c in table.columns} == {
        "y": [1, -1, -1],
        "x1": [0.5, 0, 0],
        "x7": [-2, 3, 0],
    }
    assert read_table(Source("file", b"1.5 12:30\n2.5 12:31\n")).columns[1].kind == "clock"


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (b"SIMPLE  =                    T" + b" " * 2850, "FITS"),
        (b"CDF\x01" + bytes(40), "netCDF"),
        (b"\x89HDF\r\n\x1a\n" + bytes(40), "HDF5"),
        (written(lambda stream: scipy.io.savemat(stream, {"y": [1.0]})), "MATLAB"),
        (b"$FL2@(#) IBM SPSS STATISTICS", "SPSS"),
        (gzip.compress(b"RDX3\nX\n" + bytes(20)), "R data"),
        (gzip.compress(b"X\n\0\0\0\x03" + bytes(20)), "R data"),
        (written(pd.DataFrame({"y": [1.0]}).to_feather), "Feather"),
        (b'[{"y": 1}, {"y": 2}]', "JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name_with_a_way_out(saved, data, name):
    with pytest.raises(InputError, match=f"is an? {name}.*Convert it"):
        read_table(saved(data))
