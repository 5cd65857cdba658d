"""The parts of the lab that run inside its private namespaces."""
