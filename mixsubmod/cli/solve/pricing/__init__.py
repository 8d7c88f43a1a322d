"""`mixsubmod solve pricing`: its flags in `command`, and what it prints."""
