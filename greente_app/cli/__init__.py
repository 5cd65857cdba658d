"""The `greente` command."""
