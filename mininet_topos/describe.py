"""Prints a scenario's wiring as JSON, for a Python that cannot import the planner."""

import dataclasses
import json
import sys

from mininet_topos.wiring import Wiring
from planner.errors import GreenTEError
from planner.importers.testbed import resolve_scenario

if __name__ == "__main__":
    try:
        print(json.dumps(dataclasses.asdict(Wiring.of(resolve_scenario(sys.argv[1])))))
    except GreenTEError as error:
        print(f"greente: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
