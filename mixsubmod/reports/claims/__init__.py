"""The claims of the paper's evaluation section, each with a fixed test of stored runs."""
