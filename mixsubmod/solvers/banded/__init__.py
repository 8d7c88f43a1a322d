"""Dynamic programs for a Q with a few bands, and budgets on long series."""
