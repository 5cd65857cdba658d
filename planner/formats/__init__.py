"""Reads and writes scenarios, plans and traces, as people really save them."""
