"""Turns other people's topologies, tables and traces into our own, and says what it assumed."""
