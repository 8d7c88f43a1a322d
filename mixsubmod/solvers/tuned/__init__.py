"""The fast exact methods for a convex quadratic loss, among which `auto` chooses."""
