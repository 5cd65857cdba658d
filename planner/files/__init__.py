"""Reads and writes our own files, scenarios and plans, as people really save them."""
