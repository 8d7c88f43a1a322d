"""`mixsubmod solve`: a folder for each command, and what they share. Flags and printing, and no policy."""
