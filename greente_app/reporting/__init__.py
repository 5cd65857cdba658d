"""Builds the views that the API serves from the state of the core."""
