"""The process: the framework, start and stop, signals and logs."""
