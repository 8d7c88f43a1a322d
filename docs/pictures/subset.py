"""Draw docs/images/subset.png: `solve subset --cv 5 --plot` on the diabetes data that scikit-learn ships."""

from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from sklearn.datasets import load_diabetes

from mixsubmod.cli.main import main

IMAGE = Path(__file__).parents[1] / "images" / "subset.png"
COLOURS = 64  # enough for smooth lines, at a third of the size

with TemporaryDirectory() as folder:
    table = Path(folder) / "diabetes.csv"
    load_diabetes(as_frame=True, scaled=False).frame.to_csv(table, index=False)
    arguments = ["solve", "subset", str(table), "--target", "target", "--cv", "5", "--plot", str(IMAGE)]
    main(arguments, standalone_mode=False)
Image.open(IMAGE).convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(IMAGE, optimize=True)
