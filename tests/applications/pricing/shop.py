"""A made-up shop whose demand is known."""

import numpy as np
import pandas as pd

CODES = ["00701", "00702", "10003A", "10004"]
SLOPES = np.array([[-40.0, 8, 0, -5], [6, -30, 4, 0], [0, 5, -25, 3], [-4, 0, 2, -20]])
MEAN_PRICE = np.array([5.0, 6.0, 8.0, 10.0])
MEAN_DEMAND = np.array([400.0, 300.0, 200.0, 120.0])


def sales_history(weeks=40, noise=1.0):
    """One row for each product and week."""
    random = np.random.default_rng(0)
    prices = np.round(MEAN_PRICE * random.uniform(0.8, 1.2, (weeks, 4)), 2)
    demand = MEAN_DEMAND + (prices - MEAN_PRICE) @ SLOPES.T + noise * random.normal(size=prices.shape)
    return pd.DataFrame(
        {
            "date": pd.date_range("2023-01-16", periods=weeks, freq="7D").repeat(4),
            "product": CODES * weeks,
            "quantity": np.round(demand).ravel(),
            "price": prices.ravel(),
        }
    )
