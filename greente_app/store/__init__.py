"""The controller's memory across restarts, in SQLite."""

from greente_app.store.store import Store

__all__ = ["Store"]
