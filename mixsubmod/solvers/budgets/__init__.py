"""Solve under a budget: put a price on spending, and search where no price spends it exactly."""
