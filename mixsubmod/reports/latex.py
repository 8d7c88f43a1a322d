"""Any text as ASCII that LaTeX sets with no package, under any engine."""

import re
import unicodedata

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho varsigma sigma "
    "tau upsilon phi chi psi omega"
)
_GREEK_CAPITALS = {"Γ": "Gamma", "Δ": "Delta", "Θ": "Theta", "Λ": "Lambda", "Ξ": "Xi", "Π": "Pi"} | {
    "Σ": "Sigma",
    "Φ": "Phi",
    "Ψ": "Psi",
    "Ω": "Omega",
}
_SYMBOLS = {"≤": "le", "≥": "ge", "±": "pm", "×": "times", "·": "cdot", "∞": "infty", "ℓ": "ell", "‖": "Vert"}
_LETTERS = {"ß": "ss", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L", "æ": "ae", "Æ": "AE", "œ": "oe", "ı": "i"}
_MATH = (
    {chr(ord("α") + offset): name for offset, name in enumerate(_GREEK.split())} | _GREEK_CAPITALS | _SYMBOLS
)
_SPELLINGS = (
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"[": "{[}", "*": "{*}"}  # at the start of a row, these would be read as part of the \\ before
    | {sign: f"$\\{name}$" for sign, name in _MATH.items()}
    | {sign: f"\\{name}{{}}" for sign, name in _LETTERS.items()}
    | {sign: f"$_{digit}$" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {sign: f"$^{digit}$" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {"ο": "o", "–": "--", "—": "---", "−": "$-$", "‘": "`", "’": "'", "“": "``", "”": "''"}
)
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING DOUBLE ACUTE ACCENT}": "H",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING CEDILLA}": "c",
}
_MINUS = re.compile(r"(?<![^ (])-(?=\d)")


def as_latex_text(text: str) -> str:
    """A letter that plain LaTeX lacks becomes its code, as in U+4E2D."""
    text = _MINUS.sub("−", unicodedata.normalize("NFC", text))
    return "".join(map(_spelled, text))


def _spelled(sign: str) -> str:
    if sign in _SPELLINGS:
        return _SPELLINGS[sign]
    if sign.isascii() and sign.isprintable():
        return sign
    parts = unicodedata.normalize("NFKD", sign)
    if len(parts) == 2 and parts[0].isascii() and parts[0].isalpha() and parts[1] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    if parts != sign:
        return "".join(map(_spelled, parts))
    return f"(U+{ord(sign):04X})"
