"""The lines of a text, sorted by their looks. All at once, since there may be millions."""

from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_NUMBER = r"[-+]?[.,]?\d[-+\d.:/eEDTZ]*"  # or a date or a time
_LEADS_WITH_NUMBER = rf'^[\s,;|"]*{_NUMBER}(?:[\s,;|"]|$)'
_HAS_TWO_NUMBERS = rf'(?:[,;|\t][ "]*{_NUMBER}[ "]*(?:[,;|\t].*)?){{2}}\s*$'
_BLANK = r'^[\s,;|"]*$'
_CLOSELY_READ = 1000  # lines at the top, where names like `2Theta` begin with a digit


class Lines:
    """Each mask has an entry for each line."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self._bytes = np.frombuffer(data, np.uint8)
        ends = np.flatnonzero(self._bytes == ord("\n")) + 1
        if not data.endswith(b"\n"):
            ends = np.append(ends, len(data))
        self.offsets = np.concatenate([[0], ends])
        buffers = [None, pa.py_buffer(self.offsets), pa.py_buffer(data)]
        self._texts = pa.Array.from_buffers(pa.large_string(), len(ends), buffers)

    def __len__(self) -> int:
        return len(self._texts)

    def __getitem__(self, index: int) -> str:
        return self.between(index, index + 1).decode().rstrip("\n")

    def between(self, start: int, stop: int) -> bytes:
        return self.data[self.offsets[start] : self.offsets[stop]]

    @cached_property
    def is_numeric(self) -> np.ndarray:
        """The first field that is filled holds a number or a date."""
        starts = self.offsets[:-1]
        first = self._bytes.take(starts + (self._bytes[starts] == ord("-")), mode="clip")
        leads_with_digit = (first >= ord("0")) & (first <= ord("9"))
        leads_with_digit[:_CLOSELY_READ] = False
        return leads_with_digit | self._matching(_LEADS_WITH_NUMBER, ~leads_with_digit)

    @cached_property
    def is_blank(self) -> np.ndarray:
        return self._matching(_BLANK, ~self.is_numeric)

    @cached_property
    def is_wordy(self) -> np.ndarray:
        """Words with at most one number: a title, a setting, a row of names, or a row that is mostly text."""
        has_letter = self._matching(r"\pL", ~self.is_numeric & ~self._is_within_quotes())
        return has_letter & ~self._matching(_HAS_TWO_NUMBERS, has_letter)

    def _is_within_quotes(self) -> np.ndarray:
        """The line continues a quoted cell. If the quotes do not pair up, nothing can be told."""
        quotes = np.flatnonzero(self._bytes == ord('"')) if b'"' in self.data else np.empty(0, int)
        if len(quotes) % 2:
            return np.zeros(len(self), dtype=bool)
        return np.searchsorted(quotes, self.offsets[:-1]) % 2 == 1

    def _matching(self, pattern: str, among: np.ndarray) -> np.ndarray:
        matches = np.zeros(len(self), dtype=bool)
        if among.any():
            found = pc.match_substring_regex(self._texts.filter(among), pattern)
            matches[among] = found.to_numpy(zero_copy_only=False)
        return matches
