"""A regular package, or the `tests` that tinyrpc installs along with Ryu would hide it."""
