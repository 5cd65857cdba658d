// A frame is the network at one time, whether live or planned:
//   routers  [{name, latitude, longitude, edge, state, pinned, why}]
//   links    [{name, a, b, state, cardsOn, cardStates, cardMbps, loadMbps: [from a, from b], utilization, pinned, bypass, why}]
//   demands  [{name, path, mbps}]
//   limit    the highest utilisation that the policy allows
// A selection is {kind: "router" | "link" | "demand", name}, or null.

export const chosenItem = (frame, selection) => selection && frame[`${selection.kind}s`].find((item) => item.name === selection.name);

export const isOverLimit = (link, frame) => link.utilization > frame.limit + 1e-6;

/** The routers to highlight: a demand's path, or a link's bypass. */
export function routeOf(frame, selection) {
  const item = chosenItem(frame, selection);
  return item?.path ?? item?.bypass ?? [];
}

export function crosses(path, link) {
  const at = path.indexOf(link.a);
  return at >= 0 && (path[at + 1] === link.b || path[at - 1] === link.b);
}
