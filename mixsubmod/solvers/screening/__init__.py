"""Decide entries, eliminate them, and split what is left into components and windows."""
