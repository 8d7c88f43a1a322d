"""Simulated shops whose demand is known."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import ndtri

PROMOTED_SHARE = 0.15  # of the weeks
PROMOTION_CUT = 0.15  # in log price
DISPLAY_EFFECT = 0.5  # in log demand
TRADE_PRICE = 0.7  # of the list price
BULK_STEP = 0.1  # off the price, for each of two sizes of order
TRADING_DAYS = 6
NORMAL_QUANTILES = ndtri(np.linspace(0.005, 0.995, 100))[:, None]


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
    offers: float = 0.0  # the cut in log price in a quarter of the weeks, with no display
    season: float = 0.3  # the amplitude in log demand
    price_season: float = 0.1  # and in log price
    december: bool = False  # the season is six weeks long, not a wave
    trend: float = 0.0  # of log demand a year; prices follow by a quarter
    drift: float = 0.0  # the weekly step of a random walk in log demand
    promotions: bool = False  # a price cut with a display, in the column `promotion`
    stockpiling: tuple[float, ...] = ()  # the elasticities to the prices 1, 2, ... weeks before
    stock: float = 0.0  # the units on hand each week, as a multiple of mean demand; 0 for no limit
    short_deliveries: float = 0.0  # the share of weeks whose stock is 20% to 90% of mean demand
    stock_recorded: bool = True  # in the column `stock`
    cross: float = 0.0  # the elasticity to one partner's price
    rivalry: float = 0.0  # the elasticity to all other prices together
    deaf: float = 0.0  # the share of products whose demand ignores the price
    missing: float = 0.0  # the share of the shop's weeks, and then of each product's, without rows
    orders: int = 0  # rows a product and week, over six days; 0 for one row
    bulk: bool = False  # large orders get 10% or 20% off
    trade: bool = False  # a varying share of the orders pays 30% less
    customers: bool = False  # and only those have a customer number
    strays: float = 0.0  # the share of orders that pay the price of some other week

    @property
    def has_stock_column(self):
        return bool(self.stock or self.short_deliveries) and self.stock_recorded


@dataclass(frozen=True, kw_only=True)
class Shop:
    design: Design
    codes: list[str]
    elasticity: np.ndarray  # the lasting one, at `base_price`
    cross: np.ndarray
    base_price: np.ndarray
    unit_cost: np.ndarray
    level: np.ndarray  # in the coming week
    mean_level: np.ndarray
    prices: np.ndarray
    sales: pd.DataFrame | None = None
    stock: np.ndarray | float = np.inf  # in the coming week
    paid_share: np.ndarray | float = 1.0  # of the list price, after discounts

    def demand(self, prices, level):
        ratio = prices / self.base_price
        slope = self.elasticity * (self.mean_level / level if self.design.fixed_slope else 1)
        own = np.maximum(1 + slope * (ratio - 1), 0) if self.design.linear else ratio**self.elasticity
        return level * own * np.exp(np.log(ratio) @ self.cross.T)

    def profit(self, prices):
        """The lasting weekly profit, at what customers pay and within the stock."""
        sold = self.demand(prices, self.level)
        if self.design.stock:
            sold = np.minimum(sold * np.exp(self.design.noise * NORMAL_QUANTILES), self.stock).mean(axis=0)
        else:
            sold *= np.exp(self.design.noise**2 / 2)
        return float((self.paid_share * prices - self.unit_cost) @ sold)

    def best_profit(self, present, floor, ceiling):
        """A product whose demand ignores the price keeps it, as it must in the advice."""
        scale = self.profit(self.base_price)
        limits = np.where(self.elasticity == 0, present, [floor, ceiling])
        bounds = limits.T / self.base_price[:, None]

        def loss(ratios):
            return -self.profit(ratios * self.base_price) / scale

        starts = (present / self.base_price, bounds.mean(axis=1))
        return -scale * min(minimize(loss, start, bounds=bounds).fun for start in starts)


def simulate(design, seed):
    random = np.random.default_rng(seed)
    products = design.products
    shape = (design.weeks + 1, products)  # the last is the coming week, which has no rows
    years = np.arange(design.weeks + 1)[:, None] / 52
    base_price = np.round(random.uniform(2, 20, products), 2)
    elasticity = -random.uniform(1.3, 2.5 if design.linear else 3.5, products)
    elasticity *= random.random(products) >= design.deaf

    season = _season(design, years, random)
    trend = design.trend * (years - years.mean()) * random.uniform(0.5, 1.5, products)
    moves = _price_moves(design, shape, random)
    promotion = design.promotions & (random.random(shape) < PROMOTED_SHARE)
    relative = np.exp(moves + design.price_season * season + trend / 4 - PROMOTION_CUT * promotion)
    prices = np.round(base_price * relative / relative.mean(axis=0), 2)

    walk = np.cumsum(random.normal(0, design.drift, shape), axis=0)
    level = design.units * random.lognormal(0, 0.5, products) * np.exp(design.season * season + trend + walk)
    shop = Shop(
        design=design,
        codes=[f"P{index:03}" for index in range(products)],
        elasticity=elasticity,
        cross=_cross_effects(design),
        base_price=base_price,
        unit_cost=np.round(base_price * random.uniform(0.35, 0.65, products), 2),
        level=level[-1],
        mean_level=level.mean(axis=0),
        prices=prices[:-1],
    )
    passing = DISPLAY_EFFECT * promotion + _borrowing(design, prices) + random.normal(0, design.noise, shape)
    demand = random.poisson(shop.demand(prices, level) * np.exp(passing))
    return _with_sales(shop, prices, promotion, demand, random)


def _season(design, years, random):
    phase = random.random() + random.normal(0, 0.05, design.products)
    season = np.sin(2 * np.pi * (years + phase))
    if design.december:
        season = 2.0 * ((years + phase[0]) % 1 < 6 / 52) - 0.23
    return season * random.uniform(0.7, 1.3, design.products)


def _price_moves(design, shape, random):
    spells = np.cumsum(random.random(shape) < 1 / design.hold, axis=0)
    draws = random.uniform(-1, 1, (shape[0] + 1, shape[1])) * np.sqrt(3) * design.price_moves
    moves = np.take_along_axis(draws, spells, 0)
    if design.offers:
        moves -= design.offers * (random.random(shape) < 1 / 4)
    return moves


def _cross_effects(design):
    own = np.eye(design.products)
    return design.rivalry * (1 - own) / max(design.products - 1, 1) + design.cross * np.roll(own, 1, axis=1)


def _borrowing(design, prices):
    """In log demand. It is zero once a price has held for long."""
    logs = np.log(prices)
    effect = np.zeros(prices.shape)
    for lag, elasticity in enumerate(design.stockpiling, start=1):
        effect[lag:] += elasticity * (logs[:-lag] - logs[lag:])
    return effect


def _with_sales(shop, prices, promotion, demand, random):
    design = shop.design
    weeks, products = demand.shape
    kept = (random.random(demand.shape) >= design.missing) & (random.random((weeks, 1)) >= design.missing)
    kept[-2] = True
    kept[-1] = False

    usual_stock = np.round(design.stock * demand.mean(axis=0)) if design.stock else demand.max(axis=0) + 1
    stock = np.tile(usual_stock, (weeks, 1))
    if design.short_deliveries:
        short = np.round(random.uniform(0.2, 0.9, demand.shape) * demand.mean(axis=0))
        stock = np.where(random.random(demand.shape) < design.short_deliveries, short, stock)
    sales = pd.DataFrame(
        {
            "date": pd.date_range("2022-01-03", periods=weeks, freq="7D").repeat(products),
            "product": shop.codes * weeks,
            "quantity": np.minimum(demand, stock).astype(int).ravel(),
            "price": prices.ravel(),
            "promotion": promotion.ravel().astype(int),
        }
    )
    if design.has_stock_column:
        sales["stock"] = stock.ravel()
    weekly = sales[kept.ravel()]
    sales = _as_orders(weekly, design, random) if design.orders else weekly
    return replace(
        shop,
        sales=sales[sales["quantity"] > 0].reset_index(drop=True),
        stock=usual_stock if design.stock else np.inf,
        paid_share=_revenue(sales) / _revenue(weekly) if design.bulk or design.trade else 1.0,
    )


def _revenue(sales):
    return (sales["quantity"] * sales["price"]).groupby(sales["product"]).sum().to_numpy()


def _as_orders(weekly, design, random):
    shares = random.lognormal(0, 1.2, (len(weekly), design.orders))
    sizes = random.multinomial(weekly["quantity"], shares / shares.sum(axis=1, keepdims=True)).ravel()
    orders = weekly.loc[weekly.index.repeat(design.orders)].assign(quantity=sizes).reset_index(drop=True)
    orders["date"] += pd.to_timedelta(random.integers(0, TRADING_DAYS, len(orders)), unit="D")
    typical = design.units / design.orders
    factor = 1 - BULK_STEP * design.bulk * np.digitize(sizes, [typical, 3 * typical])
    # Trade customers come in busy weeks, which is what makes a false elasticity.
    busy = weekly.groupby("product")["quantity"].rank(pct=True).to_numpy().repeat(design.orders)
    trade = design.trade & (random.random(len(orders)) < 0.1 + 0.7 * busy)
    if design.customers:
        orders["customer"] = np.where(trade, random.integers(100, 130, len(orders)).astype(str), "")
    if design.strays:
        others = orders.groupby("product")["price"].transform(random.permutation)
        orders["price"] = orders["price"].mask(random.random(len(orders)) < design.strays, others)
    return orders.assign(price=np.round(orders["price"] * factor * np.where(trade, TRADE_PRICE, 1), 2))
