"""What is to be solved: losses, penalties, problems and results."""
