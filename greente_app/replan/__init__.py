"""History, jobs and the solver's process, to a plan."""
