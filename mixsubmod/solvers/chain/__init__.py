"""The dynamic program for a series."""
