"""Evaluate H(S), the least loss on a support."""
