"""Ways to make smaller or better conditioned problems of a problem, and the one driver that solves them."""
