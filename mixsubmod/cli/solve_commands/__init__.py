"""The flags of each `solve` command. The work is in `cli/solving`, imported late to keep `--help` quick."""
