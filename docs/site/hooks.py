"""MkDocs hooks: keep the repository's layout, so that one link works in both, and typeset the formulas."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[2]
_LINK = re.compile(r"\]\((?!https?:)([^)#]+)")
_DISPLAYED = re.compile(r'<div class="arithmatex">\\\[(.*?)\\\]</div>', re.DOTALL)
_NOT_PROSE = re.compile(r"(<pre.*?</pre>|<code.*?</code>|<math.*?</math>|<[^>]*>)", re.DOTALL)
_SUBSCRIPT = re.compile(r"(?<=[\w)])_([ijk]{1,2})(?![A-Za-z0-9_])")


def on_files(files, config):
    """The theme's files, the pages, and whatever the pages link to."""
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), ROOT / "data/README.md"]
    linked = {
        (page.parent / link).resolve() for page in pages for link in _LINK.findall(page.read_text("utf-8"))
    }
    ours = {*pages, *filter(Path.is_file, linked), *ROOT.glob("docs/site/*.css")}
    return Files(
        [file for file in files if file.src_dir != config.docs_dir]
        + [
            File(path.relative_to(ROOT).as_posix(), str(ROOT), config.site_dir, False)
            for path in sorted(ours)
        ]
    )


def on_page_content(content, **_):
    """LaTeX between $$ becomes MathML, which needs no script. In prose, x_i gets its subscript."""
    content = _DISPLAYED.sub(lambda match: convert(html.unescape(match[1]), display="block"), content)
    parts = _NOT_PROSE.split(content)
    parts[::2] = [_SUBSCRIPT.sub(r"<sub>\1</sub>", prose) for prose in parts[::2]]
    return "".join(parts)
