"""Find the peaks of a series or a picture that has a baseline and noise of unknown size."""
