"""Draw stored results and answers. Nothing here solves."""
