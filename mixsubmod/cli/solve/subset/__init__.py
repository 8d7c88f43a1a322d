"""`mixsubmod solve subset`: its flags in `command`, and what it prints."""
