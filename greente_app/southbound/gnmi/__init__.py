"""The gNMI power driver. It needs the `gnmi` extra, so it is imported only when a config asks for it."""

import os

# gRPC's core would write to standard error, among our JSON logs, and would hook the solver's start.
os.environ.setdefault("GRPC_VERBOSITY", "NONE")
os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
