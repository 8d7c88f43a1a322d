"""Run the example of docs/pricing.md on a simulated shop, and keep its plot as docs/images/pricing.png."""

import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
PICTURE = ROOT / "docs" / "images" / "pricing.png"
COLOURS = 64  # enough for this plot, and a third of the size
COMMAND = "solve pricing sales.csv --products products.csv --control promotion --plot prices.png"


def write_shop():
    from benchmarks.pricing_shops import Design, simulate

    shop = simulate(Design(products=4, promotions=True, stockpiling=(1.0,), price_moves=0.15), seed=4)
    names = dict(zip(shop.codes, ["coffee", "olive oil", "tea", "honey"], strict=True))
    shop.sales.replace({"product": names}).to_csv("sales.csv", index=False)
    products = pd.DataFrame({"product": names.values(), "unit_cost": shop.unit_cost})
    products.to_csv("products.csv", index=False)


def draw():
    from mixsubmod.cli.main import main

    with TemporaryDirectory() as scratch, chdir(scratch):
        write_shop()
        main(COMMAND.split(), standalone_mode=False)
        with Image.open("prices.png") as plot:
            plot.convert("RGB").quantize(COLOURS).save(PICTURE, optimize=True)


if __name__ == "__main__":
    sys.path.insert(0, str(ROOT))  # for the simulated shops
    draw()
