"""Planning engines. Each turns a `Problem` into a `Solution`."""
