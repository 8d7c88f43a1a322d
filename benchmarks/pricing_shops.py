"""Simulated shops whose demand is known."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize


@dataclass(frozen=True, kw_only=True)
class Design:
    products: int = 12
    weeks: int = 104
    linear: bool = False  # or of constant elasticity
    fixed_slope: bool = False  # a linear demand that the season shifts, and does not scale
    noise: float = 0.1  # of log demand
    units: float = 400  # a week, for a typical product
    price_moves: float = 0.1  # the standard deviation of the log price, the season aside
    hold: int = 1  # weeks for which a price stays, on average
    season: float = 0.3  # the amplitude in log demand
    price_season: float = 0.1  # and in log price
    december: bool = False  # the season is six weeks long, not a wave
    trend: float = 0.0  # of log demand a year; prices follow by a quarter
    drift: float = 0.0  # the weekly step of a random walk in log demand
    promotions: bool = False  # a price cut with a display, in the column `promotion`
    cross: float = 0.0  # the elasticity to one partner's price
    rivalry: float = 0.0  # the elasticity to all other prices together
    deaf: float = 0.0  # the share of products whose demand ignores the price
    missing: float = 0.0  # the share of the shop's weeks, and then of each product's, without rows
    orders: int = 0  # rows a product and week, over six days; 0 for one row
    bulk: bool = False  # large orders get 10% or 20% off
    trade: bool = False  # a varying share of the orders pays 30% less
    customers: bool = False  # and only those have a customer number


class Shop(NamedTuple):
    design: Design
    sales: pd.DataFrame
    codes: list[str]
    elasticity: np.ndarray  # at `base_price`
    cross: np.ndarray
    base_price: np.ndarray
    unit_cost: np.ndarray
    level: np.ndarray  # in the coming week
    mean_level: np.ndarray
    prices: np.ndarray

    def demand(self, prices, level):
        ratio = prices / self.base_price
        slope = self.elasticity * (self.mean_level / level if self.design.fixed_slope else 1)
        own = np.maximum(1 + slope * (ratio - 1), 0) if self.design.linear else ratio**self.elasticity
        return level * own * np.exp(np.log(ratio) @ self.cross.T)

    def profit(self, prices):
        return float((prices - self.unit_cost) @ self.demand(prices, self.level))

    def best_profit(self, present, ceiling):
        """A product whose demand ignores the price keeps it, as it must in the advice."""
        scale, deaf = self.profit(self.base_price), self.elasticity == 0
        bounds = np.where(deaf, present, [self.unit_cost, ceiling]).T / self.base_price[:, None]
        starts = (present / self.base_price, bounds.mean(axis=1))
        runs = (
            minimize(lambda r: -self.profit(r * self.base_price) / scale, x, bounds=bounds) for x in starts
        )
        return -scale * min(run.fun for run in runs)


def simulate(design, seed):
    random = np.random.default_rng(seed)
    n, weeks = design.products, design.weeks + 1  # the last is the coming week, which has no rows
    shape, years = (weeks, n), np.arange(weeks)[:, None] / 52
    base = np.round(random.uniform(2, 20, n), 2)
    elasticity = -random.uniform(1.3, 2.5 if design.linear else 3.5, n) * (random.random(n) >= design.deaf)
    cross = design.rivalry * (1 - np.eye(n)) / max(n - 1, 1) + design.cross * np.roll(np.eye(n), 1, axis=1)

    phase = random.random() + random.normal(0, 0.05, n)
    season = np.sin(2 * np.pi * (years + phase))
    if design.december:
        season = 2.0 * ((years + phase[0]) % 1 < 6 / 52) - 0.23
    season = season * random.uniform(0.7, 1.3, n)
    trend = design.trend * (years - years.mean()) * random.uniform(0.5, 1.5, n)
    spells = np.cumsum(random.random(shape) < 1 / design.hold, axis=0)
    draws = random.uniform(-1, 1, (weeks + 1, n)) * np.sqrt(3) * design.price_moves
    promotion = design.promotions & (random.random(shape) < 0.15)
    moves = np.take_along_axis(draws, spells, 0) + design.price_season * season + trend / 4 - 0.15 * promotion
    prices = np.round(base * np.exp(moves) / np.exp(moves).mean(axis=0), 2)

    walk = np.cumsum(random.normal(0, design.drift, shape), axis=0)
    level = design.units * random.lognormal(0, 0.5, n) * np.exp(design.season * season + trend + walk)
    codes = [f"P{index:03}" for index in range(n)]
    costs = np.round(base * random.uniform(0.35, 0.65, n), 2)
    shop = Shop(
        design,
        pd.DataFrame(),
        codes,
        elasticity,
        cross,
        base,
        costs,
        level[-1],
        level.mean(axis=0),
        prices[:-1],
    )
    mean = shop.demand(prices, level) * np.exp(0.5 * promotion + random.normal(0, design.noise, shape))
    sales = pd.DataFrame(
        {
            "date": pd.date_range("2022-01-03", periods=weeks, freq="7D").repeat(n),
            "product": codes * weeks,
            "quantity": random.poisson(mean).ravel(),
            "price": prices.ravel(),
            "promotion": promotion.ravel().astype(int),
        }
    )
    kept = (random.random(shape) >= design.missing) & (random.random((weeks, 1)) >= design.missing)
    kept[-2], kept[-1] = True, False
    sales = sales[kept.ravel()]
    sales = _as_orders(sales, design, random) if design.orders else sales
    return shop._replace(sales=sales[sales["quantity"] > 0].reset_index(drop=True))


def _as_orders(weekly, design, random):
    shares = random.lognormal(0, 1.2, (len(weekly), design.orders))
    sizes = random.multinomial(weekly["quantity"], shares / shares.sum(axis=1, keepdims=True)).ravel()
    orders = weekly.loc[weekly.index.repeat(design.orders)].assign(quantity=sizes)
    orders["date"] += pd.to_timedelta(random.integers(0, 6, len(orders)), unit="D")
    typical = design.units / design.orders
    factor = 1 - 0.1 * design.bulk * np.digitize(sizes, [typical, 3 * typical])
    # Trade customers come in busy weeks, which is what makes a false elasticity.
    busy = weekly.groupby("product")["quantity"].rank(pct=True).to_numpy().repeat(design.orders)
    trade = design.trade & (random.random(len(orders)) < 0.1 + 0.7 * busy)
    if design.customers:
        orders["customer"] = np.where(trade, random.integers(100, 130, len(orders)).astype(str), "")
    return orders.assign(price=np.round(orders["price"] * factor * np.where(trade, 0.7, 1), 2))
