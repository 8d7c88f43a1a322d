"""The dynamic program for a Q whose couplings form a forest."""
