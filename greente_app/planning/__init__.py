"""From measurements to a plan, solved in a worker process."""
