"""`mixsubmod solve quadratic`: its flags in `command`, and what it prints."""
