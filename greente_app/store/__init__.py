"""The controller's memory across restarts, in SQLite."""
