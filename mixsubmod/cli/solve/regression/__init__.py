"""`mixsubmod solve regression`: its flags in `command`, and what it prints."""
