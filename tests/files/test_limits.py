"""Files that are too large, damaged or pickled are refused with a message."""

import gzip
import io
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest

from mixsubmod.files import limits
from mixsubmod.files.arrays import read_document, read_npy
from mixsubmod.files.reader import read_table
from mixsubmod.files.source import Source, read_source
from mixsubmod.model.errors import InputError

TEXT = b"a,b,c\n" + b"1,2,3\n" * 1000


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def as_zip(stream):
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data.csv", TEXT)


@pytest.mark.parametrize("content", [TEXT, gzip.compress(TEXT), written(as_zip)], ids=["csv", "gzip", "zip"])
def test_the_size_limit_counts_unpacked_bytes(saved, monkeypatch, content):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="limit is 1,000 bytes, unpacked"):
        read_table(saved(content))


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
@pytest.mark.parametrize(
    "content", [TEXT, pd.read_csv(io.BytesIO(TEXT)).to_parquet()], ids=["csv", "parquet"]
)
def test_limits_of_shape(saved, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=f"limit is 2 {limit[4:].lower()}"):
        read_table(saved(content))


def test_packing_has_a_limit_of_depth(saved):
    twice = gzip.compress(gzip.compress(TEXT))
    assert read_source(saved(twice)).data == TEXT
    with pytest.raises(InputError, match="packed more than 2 times"):
        read_source(saved(gzip.compress(twice)))


@pytest.mark.parametrize(
    "content",
    [gzip.compress(TEXT), written(as_zip), pd.DataFrame({"a": range(99)}).to_parquet()],
    ids=["gzip", "zip", "parquet"],
)
def test_files_cut_short(saved, content):
    with pytest.raises(InputError, match="damaged"):
        read_table(saved(content[: len(content) // 2]))


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="Cannot read .*absent.csv"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="Cannot read"):
        read_table(tmp_path)


def test_nothing_is_unpickled():
    objects = np.array([{"a": 1}], dtype=object)
    with pytest.raises(InputError, match="pickled"):
        read_npy(Source("a.npy", written(lambda stream: np.save(stream, objects))))
    with pytest.raises(InputError, match="pickled"):
        read_document(Source("a.npz", written(lambda stream: np.savez(stream, Q=objects))))
    with pytest.raises(InputError, match="pickle"):
        read_document(Source("a.pkl", pickle.dumps({"Q": 1})))


@pytest.mark.parametrize(
    ("text", "cause"),
    [(b"[" * 200_000, "nested too deeply"), (b'{"p": 1, "p": 2}', "'p' twice"), (b'{"p": ', "line 1")],
    ids=["deep", "repeated", "cut"],
)
def test_bad_json(text, cause):
    with pytest.raises(InputError, match=cause):
        read_document(Source("a.json", text))
