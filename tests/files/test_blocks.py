"""The block of data in a text file is found, whatever stands above, below or beside it."""

import numpy as np
import pytest

from mixsubmod.files.options import ReadOptions
from mixsubmod.files.reader import read_table
from mixsubmod.files.series import read_series, read_series_on_axis
from mixsubmod.files.source import Source
from mixsubmod.model.errors import InputError, MixsubmodWarning

pytestmark = pytest.mark.filterwarnings("ignore::mixsubmod.model.errors.MixsubmodWarning")

X = [10 + k / 4 for k in range(100)]
Y = [round(100.5 + 900 * np.exp(-(((x - 20) / 2) ** 2)) + k % 3, 1) for k, x in enumerate(X)]


def rows(form="{x},{y}", part=slice(None)):
    return "".join(form.format(x=x, y=y) + "\n" for x, y in zip(X[part], Y[part], strict=True))


def wrapped(values, width, lead=lambda start: ""):
    starts = range(0, len(values), width)
    return "".join(lead(k) + " ".join(map(str, values[k : k + width])) + "\n" for k in starts)


def read(text, column=None, **options):
    return read_series_on_axis(Source("export", text.encode()), column, None, ReadOptions(**options))


SETTINGS = "".join(f"Setting {k},{k}\n" for k in range(40))
EXPORTS = {
    "comments with names": "# Region: one\n#\n" * 30 + "# Labels: energy counts\n#\n" + rows("{x}  {y}"),
    "wider settings": '"Name"\t"Channel"\t"Set"\n"7"\t"UV 280"\t"a"\n' + rows("{x}\t{y}"),
    "a setting under the names": "x,y\nPoints,100\n" + rows(),
    "a sentence": "Sample A at room temperature\n" + rows("{x} {y}"),
    "one word": "Quartz\n" + rows("{x} {y}"),
    "numbers above": "1 2 3 4\n5 6\nScan one\nx y\n" + rows("{x} {y}"),
    "a name that begins with a digit": "2Theta,Counts\ndeg,cps\n" + rows(),
    "an axis along the top": ",220.0\n" + rows(),
    "notes on the left": "Length,100,," + rows(part=slice(1)) + rows(",,,{x},{y}", slice(1, None)),
    "notes on the right": rows("{x},{y},,Source,CH1", slice(3)) + rows(part=slice(3, None)),
    "a long footer": "XYDATA\n" + rows() + "\n[Comments]\n" + SETTINGS,
    "a footer of settings": rows() + "\n" + SETTINGS,
    "statistics at the foot": "x,y\n" + rows() + "Min,100.5\nMax,1001.5\n",
    "a last line that is no row": rows("{x}  {y}") + ": 5\n",
    "markers": ">>>Begin<<<\n" + rows("{x}\t{y}") + ">>>End<<<\n",
    "a table of peaks": "No,Time,Area\n1,2.5,30\n2,3.5,40\n3,4.5,50\n\n[Trace]\nx,y\n" + rows(),
    "a comment within": rows("{x} {y}", slice(50))
    + "# lamp changed here\n"
    + rows("{x} {y}", slice(50, None)),
    "a repeated header": "x,y\n" + rows(part=slice(50)) + "x,y\n" + rows(part=slice(50, None)),
    "a start and a step": "CH1,Start,Increment,\nVolt,10,0.25\n" + rows("{y},"),
    "wrapped, with its range": "Quartz\n10 0.25 34.75\n" + wrapped(Y, 8),
    "wrapped, and then its errors": "10 0.25 34.75\n" + wrapped(Y + [1.5] * 100, 10),
    "wrapped in pairs": wrapped([value for pair in zip(X, Y, strict=True) for value in pair], 6),
    "Fortran's numbers": "Scan\n" + rows("{x} {y}D+00"),
    "names lined up with tabs": "Scan\n#Wave\t\t#Intensity\n" + rows("{x}\t{y}"),
    "no units": "x,y\n,-\n" + rows(),
    "wrapped behind its axis": wrapped(Y, 5, lambda start: f"{X[start]} "),
}


@pytest.mark.parametrize("form", EXPORTS)
def test_the_series_is_found_and_the_rest_is_mentioned(form):
    with pytest.warns(MixsubmodWarning):
        series = read(EXPORTS[form])
    assert series.values.tolist() == Y
    assert series.labels.tolist() == X


def test_names_come_from_a_comment():
    assert read(EXPORTS["comments with names"]).name == "counts"
    assert read(EXPORTS["names lined up with tabs"]).name == "Intensity"


def test_notes_near_the_top_do_not_cost_the_rows_above_them():
    with pytest.raises(InputError, match="row 4, column 'x': 'sensor'"):
        read("x,y\n" + rows(part=slice(2)) + "sensor\nrestarted\n" + rows(part=slice(2, None)), "y")


@pytest.mark.parametrize("between", ["\n[B]\nPoints,100\nx,y\n", "x,y\n", "Scan 2\n", "# again\n", "\n\n"])
def test_several_blocks_are_listed_and_one_is_picked(between):
    text = "[A]\nx,y\n" + rows("{x},1.5") + between + rows()
    with pytest.raises(InputError, match=r"2 blocks.*`block`:\n  1: rows 3 to 102, under '\[A\]'"):
        read(text)
    assert read(text, block=1).values.tolist() == [1.5] * 100
    assert read(text, block=2).values.tolist() == Y
    with pytest.raises(InputError, match="cannot be 3"):
        read(text, block=3)


def test_a_bad_cell_in_a_later_block_has_its_row_in_the_file():
    text = (
        "x,y\n" + rows() + "\nScan 2\nx,y\n" + rows(part=slice(20)) + "15,oops\n" + rows(part=slice(21, 40))
    )
    with pytest.raises(InputError, match="row 125, column 'y'"):
        read(text, block=2)


@pytest.mark.parametrize("place", [1, 50, 100])
def test_a_word_among_numbers_does_not_cut_them(place):
    with pytest.raises(InputError, match="'oops' is not a number"):
        read("y\n" + rows("{y}", slice(place)) + "oops\n" + rows("{y}", slice(place, None)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("odd", ["C7,NA,cup", '7,1.5,"two\nlines, of\ntext"'])
@pytest.mark.parametrize("place", [0, 50, 100])
def test_rows_with_text_stay_in_their_table(odd, place):
    form = "{x},{y},pot"
    text = "id,y,item\n" + rows(form, slice(place)) + odd + "\n" + rows(form, slice(place, None))
    assert len(read_table(Source("table", text.encode())).rows) == 101


@pytest.mark.parametrize("column", [None, "1"])
def test_a_wrapped_series_is_known_by_its_smoothness(column):
    with pytest.warns(MixsubmodWarning, match="wrapped at 7"):
        assert read_series(Source("export", wrapped(Y, 7).encode()), column).values.tolist() == Y


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shared", [0, 1])
def test_channels_side_by_side_are_not_taken_for_a_wrapped_series(shared):
    channels = shared * np.c_[Y] + np.random.default_rng(0).normal(size=(100, 6))
    assert read(wrapped(channels.ravel().tolist(), 6), "2").values.tolist() == channels[:, 1].tolist()


def test_whole_numbers_above_fractions_are_names():
    text = "900,902,904,906\n" + rows("{x},{y},{x},{y}")
    assert read(text, "2").name == "902"
    assert read("2019,2021\n" + rows(), "2021").values.tolist() == Y
