"""Reads a plan in terms of the cables that there are now. It may have been made for others."""

from collections.abc import Sequence

from greente_app.model.network import NetworkModel
from greente_app.model.plans import StoredPlan
from planner.model.plan import NetworkState
from planner.model.scenario import Link


def planned_states(stored: StoredPlan, model: NetworkModel) -> Sequence[NetworkState]:
    states = stored.reserved or stored.plan.periods
    if not model.wiring.links:
        return states
    now = model.wiring.links
    indices = {
        link.name: _indices(link, now[link.name]) for link in stored.scenario.links if link.name in now
    }

    def cables(state: NetworkState) -> dict[str, tuple[int, ...]]:
        listed = ((name, indices[name], on) for name, on in state.cables.items() if name in indices)
        return {name: tuple(index[n] for n in on if n in index) for name, index, on in listed}

    return [state.model_copy(update={"cables": cables(state)}) for state in states]


def _indices(then: Link, now: Link) -> dict[int, int]:
    free, indices = dict(enumerate(now.cables)), {}
    for old, cable in enumerate(then.cables):
        if (new := next((n for n, other in free.items() if other == cable), None)) is not None:
            indices[old] = new
            del free[new]
    return indices
