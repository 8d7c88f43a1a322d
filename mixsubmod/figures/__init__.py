"""Draw and report from stored results."""
