"""The mixed-integer peer."""
