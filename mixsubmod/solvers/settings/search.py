"""The thresholds of the search. Most were tuned on the instances of `benchmarks/subset.py` and `glm.py`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchSettings:
    # Beyond this many bytes of open nodes the search goes depth first, which needs no more.
    open_node_bytes: float = 4e8
    # A search of this many nodes for each entry costs less than the lift, and often ends first.
    nodes_before_lift: int = 3

    # Forward selection goes this many steps past its best set, since some columns only help together.
    lookahead: int = 8
    # The local search stops after this many improving moves. It rarely needs ten.
    most_moves: int = 100

    # A fit on up to this many entries is quick, even where it proves nothing.
    always_fitted: int = 64
    # Beside a relaxation, the fit bound is tried only on nodes with at most this many entries.
    most_tried: int = 128

    # Up to this many entries, under a price and under a budget, leaps and bounds beats any relaxation.
    leap_entries: int = 24
    budget_leap_entries: int = 54
    # It takes no groups, but this many are split by the fit bound more quickly than the relaxation is loaded.
    leap_groups: int = 5
    # The operations of one compiled call of leaps and bounds, after which it hands back its open nodes.
    leap_work: float = 3e7

    # A diagonal that holds less than this share of Q's gives the perspective bound little strength.
    weak_diagonal: float = 0.02
    # A compiled search below one node of the perspective bound stops at this depth, or after this many nodes.
    subtree_depth: int = 40
    subtree_nodes: int = 400

    # D'D is formed if D has at least as many rows as columns, and one of these holds: it has at most
    # `whole_entries` columns; the ridge is below `weak_ridge` of D'D's diagonal, so that a better diagonal is
    # needed; or it has twice as many rows, and D'D takes at most `whole_products` multiplications.
    whole_entries: int = 300
    weak_ridge: float = 0.02
    whole_products: float = 1e10
    # If D'D takes more multiplications than this, a good point is found first.
    quick_products: float = 2e9
    # Otherwise this many rows of D'D are made in one pass over D, which then costs little more than one row.
    row_batch: int = 32
    # In a node that has barred all but this share of the columns, rows are made on those alone.
    partial_rows: float = 0.2
    # The rows that are kept may take this many floats, however small D is.
    cached_floats: float = 4e6
    # Up to this many free columns are projected out of a design. Each costs a pass over D.
    most_eliminated: int = 64

    # Under a linear model's loss, leaps and bounds takes nodes of up to this many columns.
    certified_columns: int = 160
    # With a ridge it gives way to the perspective bound, beyond this many entries, if the ridge holds this
    # share of the curvature at x = 0.
    certified_entries: int = 40
    strong_ridge: float = 0.03
    # The operations after which it hands back its open nodes.
    certified_work: float = 1e9
    # It fits its model again where the certificate loses this share of what one decision is worth.
    refit_loss: float = 0.3
