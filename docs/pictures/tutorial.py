"""Draw the tutorial's pictures with the tutorial's own files and commands.

python docs/pictures/tutorial.py
"""

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parents[1]
PICTURES = {
    "table.png": "tutorial-table.png",
    "signal.png": "tutorial-signal.png",
    "results/figures/first.png": "tutorial-comparison.png",
}
COLOURS = 128  # a palette keeps the files small


def main():
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, text in re.findall(r"as\s+`(\S+)`:\n\n```\w+\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
            (folder / name).write_text(text, encoding="utf-8")
        for line in re.findall(r"^\$ (.*)", page, re.MULTILINE):
            program, *arguments = shlex.split(line)
            module = [] if program == "python" else ["-m", program]
            subprocess.run([sys.executable, *module, *arguments], cwd=folder, check=True)
        for made, kept in PICTURES.items():
            with Image.open(folder / made) as picture:
                small = picture.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE)
                small.save(DOCS / "images" / kept, optimize=True)


if __name__ == "__main__":
    main()
