"""Branch and bound over supports, for budgets and for losses that no tuned method takes."""
