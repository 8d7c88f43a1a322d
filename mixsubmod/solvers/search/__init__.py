"""One branch and bound, for prices and budgets alike. Its bounds and its local search are parts."""
