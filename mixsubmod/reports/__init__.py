"""Claims, summaries, exports and the web page, from stored results."""
