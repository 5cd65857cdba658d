"""Switches, cables, hosts and counters, to a `Snapshot`."""
