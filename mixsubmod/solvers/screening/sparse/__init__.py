"""The compiled method for a sparse, diagonally dominant Q with a charge for each entry."""
