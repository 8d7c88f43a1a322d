"""Refuse by name the formats that can be recognised but are not read, with a way to convert each."""

import re
from typing import NamedTuple

from mixsubmod.files.source import Source
from mixsubmod.model.errors import InputError

_TOP_BYTES = 4096
_PROGRAM = "Export it as CSV or text from the program that wrote it."


class _Format(NamedTuple):
    name: str
    signature: bytes  # a pattern for the start of the file
    cure: str


def _array_from(expression: str) -> str:
    return f"Convert it in Python: numpy.save('data.npy', {expression})."


def _table_from(expression: str) -> str:
    return f"Convert it in Python: {expression}.to_csv('data.csv', index=False)."


_FORMATS = (
    _Format("a FITS file", rb"SIMPLE  = ", _array_from("astropy.io.fits.getdata(FILE)")),
    _Format("a netCDF file", rb"CDF[\x01\x02\x05]", _array_from("xarray.open_dataset(FILE)[NAME]")),
    _Format(
        "a MATLAB file", rb"MATLAB \d\.\d MAT-file", "Convert it in MATLAB: writematrix(NAME, 'data.csv')."
    ),
    _Format(
        "an HDF5 or netCDF-4 file",
        rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n",
        _array_from("h5py.File(FILE)[NAME]"),
    ),
    _Format("an HDF4 file", rb"\x0e\x03\x13\x01", _array_from("pyhdf.SD.SD(FILE).select(NAME).get()")),
    _Format(
        "an SPSS file", rb"\$FL[23]@|.{0,500}ASCII SPSS PORT FILE", _table_from("pandas.read_spss(FILE)")
    ),
    _Format("an R data file", rb"RD[ABX][23]\n", "Convert it in R: load(FILE); write.csv(NAME, 'data.csv')."),
    _Format(
        "an R data file",
        rb"X\n\0\0\0[\x02\x03]|A\n[23]\n\d{6}\n",
        "Convert it in R: write.csv(readRDS(FILE), 'data.csv').",
    ),
    _Format(
        "a SAS transport file of version 8 or 9", rb"HEADER RECORD\*{7}LIBV8|\*\*COMPRESSED\*\*", _PROGRAM
    ),
    _Format("a Feather or Arrow file", rb"ARROW1\0|FEA1\0", _table_from("pandas.read_feather(FILE)")),
    _Format(
        "an SQLite database",
        rb"SQLite format 3\0",
        "Export the table: sqlite3 -header -csv FILE 'select * from NAME'.",
    ),
    _Format(
        "a Python pickle, which is never loaded", rb"\x80[\x02-\x05]", "Save the table as CSV or Parquet."
    ),
    _Format("a NumPy array, not a table", rb"\x93NUMPY", "Save it as CSV, with names for its columns."),
    _Format(
        "a picture, not a table",
        rb"\x89PNG|\xff\xd8\xff|II[*+]\0|MM\0[*+]",
        "Pictures are for peaks and denoising.",
    ),
    _Format("a GIF, BMP or WebP picture", rb"GIF8[79]a|BM.{4}\0{4}|RIFF.{4}WEBP", "Save it as PNG or TIFF."),
    _Format("a DICOM picture", rb".{128}DICM\x02\0", _array_from("pydicom.dcmread(FILE).pixel_array")),
    _Format("a WAV sound", rb"RIFF.{4}WAVE", _array_from("scipy.io.wavfile.read(FILE)[1]")),
    _Format(
        "a Matrix Market file",
        rb"%%MatrixMarket",
        _array_from("scipy.sparse.coo_array(scipy.io.mmread(FILE)).toarray()"),
    ),
    _Format(
        "an ARFF file",
        rb"(?i)(\s|%[^\n]*\n)*@relation\s",
        _table_from("pandas.DataFrame(scipy.io.arff.loadarff(FILE)[0])"),
    ),
    _Format("a VAMAS file", rb"VAMAS Surface Chemical Analysis", _PROGRAM),
    _Format("a PDF document", rb"%PDF-", _PROGRAM),
    _Format(
        "a web page", rb"(?i)\s*<(!doctype html|html)", "If it holds the table, copy that into a spreadsheet."
    ),
    _Format("an XML document", rb"(\xef\xbb\xbf)?\s*<\?xml", _PROGRAM),
    _Format("a JSON document", rb'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:', _table_from("pandas.read_json(FILE)")),
    _Format(
        "packed with Zstandard, 7-Zip or RAR", rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a", "Unpack it first."
    ),
    _Format("a tar archive", rb".{257}ustar[\0 ]", "Unpack it first."),
)


def refuse_foreign(source: Source) -> None:
    top = source.data[:_TOP_BYTES]
    for known in _FORMATS:
        if re.match(known.signature, top, re.DOTALL):
            raise InputError(f"{source.name} is {known.name}. {known.cure}")
