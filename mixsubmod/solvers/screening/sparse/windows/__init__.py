"""Decide entries by solving small neighbourhoods exactly. Read `rule` first."""
