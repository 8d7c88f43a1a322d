"""Turn text in any usual encoding, with any line ends, into UTF-8 with `\\n`."""

import codecs
import re

from mixsubmod.files.options import quoted, warn
from mixsubmod.files.source import Source
from mixsubmod.model.errors import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1252", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
_CONTROL_BYTES = re.compile(rb"[\x01-\x08\x0e-\x19]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_LONE_STRAY_BYTE = re.compile("(?<![^\0-\x7f])[\udc80-\udcff](?![^\0-\x7f])")
_ESCAPE_OFFSET = 0xDC00  # Python's "surrogateescape" adds this to a stray byte

_TOP_BYTES = 4096
_CONTROL_SHARE = 0.01  # of the bytes, above which a file is binary
_MANY_ZEROS = 0.25  # shares of the bytes
_FEW_ZEROS = 0.05
_RUN_SHARE = 0.25  # of the bytes beyond ASCII that lie in runs, below which a text is Western
_CONTEXT_BYTES = 100
_WINDOW_BYTES = 1_000_000
_MOST_CELLS = 2000  # that the detector is shown


def to_utf8(source: Source, encoding: str | None = None) -> bytes:
    data = source.data
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    if encoding:
        data = _recode(source, encoding)
    elif _is_binary(data[:_TOP_BYTES]):
        raise InputError(
            f"{source.name} is not text, nor in a binary format that is read. Export it as CSV or text."
        )
    elif not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            data = _from_code_page(source)
    # DOS programs end a file with ^Z, and fixed-width exports pad with NUL.
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a").replace(b"\0", b"")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _is_binary(top: bytes) -> bool:
    return len(_CONTROL_BYTES.findall(top)) > 2 + _CONTROL_SHARE * len(top)


def _recode(source: Source, encoding: str) -> bytes:
    try:
        return source.data.decode(encoding).encode()
    except LookupError:
        raise InputError(f"`encoding`: {quoted(encoding)} is unknown. Try utf-8 or cp1252.") from None
    except UnicodeError:
        raise InputError(
            f"{source.name} is not valid {encoding} text. Name its encoding with `encoding`."
        ) from None


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16, every other byte of ASCII text is zero."""
    head = data[:_TOP_BYTES]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > _MANY_ZEROS * len(head) and min(even, odd) < _FEW_ZEROS * len(head):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _from_code_page(source: Source) -> bytes:
    """No file names its code page. The guess cannot change a digit, only letters, so it is a warning."""
    text = source.data.decode(errors="surrogateescape")
    stray = len(_STRAY_BYTE.findall(text))
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    # Chinese and Korean code pages pass for UTF-8 in places, but leave their stray bytes in runs.
    if 2 * stray <= beyond_ascii and 2 * len(_LONE_STRAY_BYTE.findall(text)) > stray:
        guess = "UTF-8 with some cp1252 letters"
        text = _STRAY_BYTE.sub(
            lambda byte: bytes([ord(byte[0]) - _ESCAPE_OFFSET]).decode("cp1252", "replace"), text
        )
    else:
        guess = _guess_code_page(source.data)
        text = source.data.decode(guess, "replace")
    warn(f"{source.name} is not UTF-8 and was read as {guess}. If names look wrong, pass `encoding`.")
    return text.encode()


def _guess_code_page(data: bytes) -> str:
    first = re.search(rb"[\x80-\xff]", data)
    start = max(first.start() - _CONTEXT_BYTES, 0) if first else 0
    window = data[start : start + _WINDOW_BYTES]
    # Western text has lone accents among ASCII letters. Detectors misjudge so little evidence.
    runs = re.findall(rb"[\x80-\xff]+", window)
    if sum(len(run) for run in runs if len(run) > 2) < _RUN_SHARE * sum(map(len, runs)):
        return "cp1252"
    from charset_normalizer import from_bytes

    cells = [cell for cell in re.split(rb"[\n\r\t,;]", window) if not cell.isascii()]
    best = from_bytes(b" ".join(cells[:_MOST_CELLS]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
