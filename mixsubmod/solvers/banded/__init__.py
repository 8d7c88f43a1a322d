"""A dynamic program for a Q with a few bands, such as that of second differences."""
