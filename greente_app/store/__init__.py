"""The controller's memory across restarts, in SQLite, and across controllers, in etcd."""
