"""One picture gives one answer, however it was saved."""

import io
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from matplotlib import colormaps
from PIL import Image, ImageOps

from mixsubmod.files import limits
from mixsubmod.files.images import read_image
from mixsubmod.files.options import ReadOptions
from mixsubmod.files.source import Source
from mixsubmod.model.errors import InputError, MixsubmodWarning

pytestmark = pytest.mark.filterwarnings("error::mixsubmod.model.errors.MixsubmodWarning")

RANDOM = np.random.default_rng(0)
DEEP = RANDOM.integers(1, 65536, (20, 37), dtype=np.uint16)
BYTES = (DEEP >> 8).astype(np.uint8)
COLOUR = RANDOM.integers(65536, size=(20, 37, 3), dtype=np.uint16)
WEIGHTS = np.array([0.299, 0.587, 0.114])


def tiff(*pictures, byteorder=None, bigtiff=False, **options):
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream, byteorder=byteorder, bigtiff=bigtiff) as writer:
        for pixels in pictures:
            writer.write(pixels, **options)
    return stream.getvalue()


def by_pillow(image, form, **options):
    stream = io.BytesIO()
    image.save(stream, form, **options)
    return stream.getvalue()


def with_chunk(png, kind, content):
    chunk = struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))
    return png[:33] + chunk + png[33:]  # after the signature and the header


def with_tag(data, name, value):
    stream = io.BytesIO(data)
    with tifffile.TiffFile(stream) as file:
        file.pages[0].tags[name].overwrite(value)
    return stream.getvalue()


def read(data, **options):
    return read_image(Source("picture", bytes(data)), ReadOptions(**options))


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("kind", ["u1", "u2", "u4", "i1", "i2", "i4", "f2", "f4", "f8"])
def test_every_type_of_sample_in_both_byte_orders(kind, byteorder):
    levels = BYTES / 255 if kind[0] == "u" else BYTES / 127.5 - 1
    white = 1 if kind[0] == "f" else np.iinfo(kind).max
    stored = (levels if kind[0] == "f" else np.round(levels * white)).astype(kind)
    np.testing.assert_array_equal(read(tiff(stored, byteorder=byteorder)), stored.astype(float) / white)
    if kind[0] == "u":
        np.testing.assert_array_equal(read(tiff(stored, byteorder=byteorder)), levels)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tile": (16, 16)},
        {"rowsperstrip": 3},
        {"bigtiff": True},
        {"compression": "lzw", "predictor": True, "byteorder": ">"},
        *({"compression": codec} for codec in ("zlib", "packbits", "lzma", "zstd")),
    ],
    ids=str,
)
@pytest.mark.parametrize("planar", [False, True])
def test_colour_keeps_16_bits_in_every_layout_and_compression(options, planar):
    def saved(pixels):
        layout = {"photometric": "rgb", "planarconfig": "separate" if planar else "contig"}
        return tiff(np.moveaxis(pixels, -1, 0) if planar else pixels, **layout, **options)

    np.testing.assert_allclose(read(saved(COLOUR)), COLOUR @ WEIGHTS / 65535, rtol=1e-12)
    np.testing.assert_array_equal(read(saved(np.dstack([DEEP] * 3))), DEEP / 65535)


def test_floats_with_a_predictor_and_gaps():
    levels = np.where(BYTES < 9, np.nan, DEEP / 7).astype(np.float32)
    np.testing.assert_array_equal(read(tiff(levels, compression="zlib", predictor=True)), levels)


def test_white_is_zero():
    np.testing.assert_array_equal(read(tiff(65535 - DEEP, photometric="miniswhite")), DEEP / 65535)
    np.testing.assert_array_equal(read(tiff(BYTES < 99, photometric="miniswhite")), BYTES >= 99)


@pytest.mark.parametrize("bits", [4, 12])
def test_depths_that_fill_no_whole_byte(bits):
    levels = DEEP[:, :36] >> (16 - bits)
    packed = np.packbits((levels[..., None] >> np.arange(bits)[::-1] & 1).astype(bool)).reshape(20, -1)
    data = with_tag(with_tag(tiff(packed, metadata=None), "BitsPerSample", bits), "ImageWidth", 36)
    np.testing.assert_array_equal(read(data), levels / (2**bits - 1))


@pytest.mark.parametrize(
    ("mode", "compression"),
    [
        ("1", "group4"),
        ("1", None),
        ("L", "tiff_lzw"),
        ("L", "jpeg"),
        ("P", None),
        ("LA", None),
        ("RGB", "jpeg"),
        ("RGBA", "tiff_adobe_deflate"),
        ("CMYK", None),
        ("YCbCr", "jpeg"),
        ("YCbCr", "tiff_lzw"),
    ],
)
def test_what_pillow_writes_reads_as_pillow_shows_it(mode, compression):
    image = Image.fromarray((COLOUR >> 8).astype(np.uint8)).convert(mode)
    data = by_pillow(image, "TIFF", compression=compression)
    shown = np.asarray(Image.open(io.BytesIO(data)).convert("RGB")) @ WEIGHTS / 255
    np.testing.assert_allclose(read(data), shown, atol=2 / 255 if compression == "jpeg" else 1e-12)


@pytest.mark.parametrize("colours", [1, 3])
def test_16_bits_with_and_without_alpha(colours):
    plain = np.dstack([DEEP] * colours)
    clear = BYTES < 30
    pixels = np.dstack([plain, np.where(clear, 0, 100).astype(np.uint16)])  # 100 is 0 in 8 bits
    expected = np.where(clear, np.nan, DEEP / 65535)
    np.testing.assert_array_equal(read(imagecodecs.png_encode(plain)), DEEP / 65535)
    np.testing.assert_array_equal(read(imagecodecs.png_encode(pixels)), expected)
    photometric = "rgb" if colours == 3 else "minisblack"
    data = tiff(pixels, photometric=photometric, extrasamples=["unassalpha"])
    np.testing.assert_array_equal(read(data), expected)


def test_a_png_may_name_one_level_as_transparent():
    data = with_chunk(bytes(imagecodecs.png_encode(DEEP)), b"tRNS", struct.pack(">H", DEEP[2, 3]))
    np.testing.assert_array_equal(read(data), np.where(DEEP[2, 3] == DEEP, np.nan, DEEP / 65535))


def test_premultiplied_alpha():
    pixels = np.array([[[0.1, 0.1, 0.1, 0.5], [0, 0, 0, 0]]])
    np.testing.assert_allclose(read(tiff(pixels, photometric="rgb", extrasamples=[1])), [[0.2, np.nan]])


@pytest.mark.parametrize("orientation", range(1, 9))
def test_pictures_are_turned_upright(orientation):
    exif = Image.Exif()
    exif[274] = orientation
    png = by_pillow(Image.fromarray(BYTES), "PNG", exif=exif)
    expected = np.asarray(ImageOps.exif_transpose(Image.open(io.BytesIO(png)))) / 255
    deep = by_pillow(Image.fromarray(BYTES * np.uint16(257)), "PNG", exif=exif)
    for data in (png, deep, tiff(BYTES, extratags=[(274, "H", 1, orientation)])):
        np.testing.assert_array_equal(read(data), expected)


def test_further_pictures_and_channels_get_a_warning_but_thumbnails_none():
    with pytest.warns(MixsubmodWarning, match="several pictures"):
        np.testing.assert_array_equal(read(tiff(BYTES, BYTES // 2)), BYTES / 255)
    with pytest.warns(MixsubmodWarning, match="3 channels; only the first"):
        data = tiff(COLOUR, photometric="minisblack", planarconfig="contig")
        np.testing.assert_array_equal(read(data), COLOUR[..., 0] / 65535)
    stream = io.BytesIO()
    with tifffile.TiffWriter(stream) as writer:
        writer.write(BYTES[::4, ::4], subfiletype=1)
        writer.write(BYTES)
    np.testing.assert_array_equal(read(stream.getvalue()), BYTES / 255)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (with_tag(tiff(DEEP), "Compression", 34661), "compressed with JBIG, for which no codec"),
        (with_tag(tiff(DEEP), "Compression", 60000), "compressed with number 60000"),
        (with_tag(tiff(DEEP), "PhotometricInterpretation", 32803), "colour model CFA"),
        (with_tag(tiff(DEEP), "ImageWidth", 10**8), "50,000,000 pixels"),
        (with_tag(tiff(DEEP, tile=(16, 16)), "TileWidth", 10**8), "50,000,000 pixels"),
        (tiff(DEEP.astype(complex)), "integers or real numbers"),
    ],
    ids=["codec", "unknown codec", "colour model", "size", "tile", "complex"],
)
def test_refusals_name_the_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


EACH_READER = {
    "png": by_pillow(Image.fromarray(BYTES), "PNG"),
    "deep png": bytes(imagecodecs.png_encode(COLOUR)),
    "tiff": tiff(DEEP),
    "jpeg in tiff": tiff(BYTES, compression="jpeg"),
}


@pytest.mark.parametrize("data", EACH_READER.values(), ids=EACH_READER)
def test_pictures_too_large_or_cut_short(data, monkeypatch, caplog):
    for length in (6, 30, len(data) - 200):
        with pytest.raises(InputError, match="cut short"):
            read(data[:length])
    assert not caplog.records
    monkeypatch.setattr(limits, "MAX_PIXELS", 100)
    with pytest.raises(InputError, match="100 pixels"):
        read(data)


STACK = np.stack([DEEP, DEEP // 2, DEEP // 3, DEEP // 5, DEEP // 7])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"metadata": None, "compression": "lzw"},
        {"truncate": True, "byteorder": ">"},
        {"imagej": True},
        {"imagej": True, "truncate": True},
        {"ome": True},
        {"volumetric": True, "tile": (16, 16)},
    ],
    ids=str,
)
def test_a_stack_in_every_layout(options):
    stream = io.BytesIO()
    tifffile.imwrite(stream, STACK, **options)
    with pytest.warns(MixsubmodWarning, match=r"several pictures \(5\)"):
        np.testing.assert_array_equal(read(stream.getvalue()), STACK[0] / 65535)
    np.testing.assert_array_equal(read(stream.getvalue(), block=4), STACK[3] / 65535)
    with pytest.raises(InputError, match="holds 5 pictures"):
        read(stream.getvalue(), block=6)


def test_an_unmarked_thumbnail_is_not_the_picture():
    with pytest.warns(MixsubmodWarning, match="several pictures"):
        np.testing.assert_array_equal(read(tiff(BYTES[::4, ::4], BYTES)), BYTES / 255)


JET = colormaps["jet"](np.arange(256), bytes=True)[:, :3]


@pytest.mark.parametrize("display", [{"colormap": 257 * JET.T.astype("u2")}, {"photometric": "miniswhite"}])
def test_how_imagej_displays_a_picture_is_not_data(display):
    data = tiff(BYTES, description="ImageJ=1.54f\n", metadata=None, **display)
    np.testing.assert_array_equal(read(data), BYTES / 255)


@pytest.mark.parametrize("form", ["PNG", "TIFF"])
def test_a_scale_of_colours_is_not_data(form):
    image = Image.fromarray(BYTES)
    image.putpalette(JET.tobytes())
    with pytest.warns(MixsubmodWarning, match="scale of colours"):
        np.testing.assert_array_equal(read(by_pillow(image, form)), BYTES / 255)


@pytest.mark.parametrize(
    ("kind", "code"), [("i2", "-9999"), ("f4", "-3.4028234663852886e+38"), ("f4", "-99.9")]
)
def test_missing_pixels_by_tag_or_by_code(kind, code):
    pixels = BYTES.astype(kind)
    pixels[:3] = float(code)
    tagged = read(tiff(pixels, extratags=[(42113, "s", 0, code)]))
    assert np.isnan(tagged[:3]).all()
    assert not np.isnan(tagged[3:]).any()
    np.testing.assert_array_equal(read(tiff(pixels), missing_values=(code,)), tagged)
    with pytest.warns(MixsubmodWarning, match="far outside"):
        read(tiff(pixels))


@pytest.mark.parametrize("orientation", [3, 6])
def test_colours_that_pillow_converts_are_turned_once(orientation):
    image = Image.fromarray(np.dstack([BYTES] * 3)).convert("YCbCr")
    # Compressed, because Pillow 12.0 and earlier refuse these colours otherwise.
    data = by_pillow(image, "TIFF", tiffinfo={274: orientation}, compression="tiff_lzw")
    np.testing.assert_allclose(read(data), np.rot90(BYTES, {3: 2, 6: -1}[orientation]) / 255, atol=0.005)
