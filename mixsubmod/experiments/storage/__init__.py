"""Write and read an experiment's folder."""
