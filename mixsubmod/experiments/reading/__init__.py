"""Read a config and check its form."""
