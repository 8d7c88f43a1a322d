"""The parts of the search for `Logistic`, `Poisson` and `Huber`. `plan.py` chooses among them."""
