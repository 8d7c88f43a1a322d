"""Whole methods, composed from minimisers and oracles."""
