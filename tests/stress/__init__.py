"""Seeded small problems, judged by enumeration in extended precision: `python -m tests.stress --help`."""
