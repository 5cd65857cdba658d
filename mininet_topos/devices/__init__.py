"""Simulated routers that speak gNMI. They need the `gnmi` extra, and share no code with the driver."""

import os

os.environ.setdefault("GRPC_VERBOSITY", "NONE")
os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")  # the lab starts commands while it serves
