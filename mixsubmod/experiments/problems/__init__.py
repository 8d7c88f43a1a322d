"""The problems that a config can name: the settings of each, and how they become an instance."""
