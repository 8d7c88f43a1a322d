"""Configs, sweeps, execution and the result store."""
