"""One module per command, each with `register(app)`.

Heavy imports belong inside the command's function, so that `greente --help` stays quick.
"""
