"""The pooled fit: list prices, a moving level, elasticities that borrow from each other, and advice.

Throughout, a *week* is the history's period, which is longer where the file holds monthly totals or the like.
"""
