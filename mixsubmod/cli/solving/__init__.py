"""What each `mixsubmod solve` command does: read, solve, and say the answer in the user's terms."""
