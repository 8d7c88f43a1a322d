"""The pooled fit: list prices, a moving level, elasticities that borrow from each other, and advice."""
