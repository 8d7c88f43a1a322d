"""Best-subset regression, as `solve regression`, `solve subset` and the estimators share it."""
