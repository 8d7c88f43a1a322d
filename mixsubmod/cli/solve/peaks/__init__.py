"""`mixsubmod solve peaks`: its flags in `command`, and what it prints."""
