"""Turns other programs' topologies and traffic into scenarios, and says what it assumed."""

from planner.importers.importing import Imported, import_scenario, load_topology

__all__ = ["Imported", "import_scenario", "load_topology"]
