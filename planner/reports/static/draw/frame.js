// A frame is the network at one time, whether live or planned:
//   routers  [{name, latitude, longitude, edge, state, pinned, why, groups: [{name, parent, watts, pinned, state, why}]}]
//   links    [{name, a, b, state, cardsOn, cardStates, cardMbps, loadMbps: [from a, from b], utilization, pinned, bypass, why}]
//   demands  [{name, path, mbps, expectedMbps}]
//   limit    the highest utilisation that the policy allows
// A selection is {kind: "router" | "link" | "demand", name}, or null.

export const chosenItem = (frame, selection) =>
  selection && frame[`${selection.kind}s`].find((item) => item.name === selection.name);

// Loads are shown in whole percent, and "50%, over the limit of 50%" would only puzzle.
export const isOverLimit = (utilization, limit) => Math.round(100 * utilization) > Math.round(100 * limit);

/** The routers to highlight: a demand's path, or a link's bypass. */
export function routeOf(frame, selection) {
  const item = chosenItem(frame, selection);
  return item?.path ?? item?.bypass ?? [];
}

export function crosses(path, link) {
  const at = path.indexOf(link.a);
  return at >= 0 && (path[at + 1] === link.b || path[at - 1] === link.b);
}
