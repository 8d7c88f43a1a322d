"""`mixsubmod solve denoising`: its flags in `command`, and what it prints."""
