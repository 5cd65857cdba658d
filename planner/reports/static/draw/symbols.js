// How each state looks. Line pattern, sign and word all differ, so colour is never the only clue.
import { html, svg } from "./dom.js";

const SIGNS = {
  asleep: "M1.5-5A5.2 5.2 0 1 0 5 2A4.4 4.4 0 0 1 1.5-5Z",
  waking: "M0-5L5 3.5H-5Z",
  draining: "M0 5L5-3.5H-5Z",
  failed: "M-4.6-3L-3-4.6L0-1.6L3-4.6L4.6-3L1.6 0L4.6 3L3 4.6L0 1.6L-3 4.6L-4.6 3L-1.6 0Z",
  shut: "M-5-1.5H5V1.5H-5Z",
  maintenance: "M-5-1.5H5V1.5H-5Z",
  pinned: "M0-5L5 0L0 5L-5 0Z",
};

export const hasSign = (state) => state in SIGNS;

const sign = (state, radius) =>
  hasSign(state) && svg("path", { class: "sign", d: SIGNS[state], transform: `scale(${radius / 8.5})` });

/** A router at the origin: a square where traffic enters the network, a circle in the core. */
export function routerSymbol({ state, edge, pinned }, radius) {
  const body = edge
    ? svg("rect", {
        class: "body",
        x: -radius,
        y: -radius,
        width: 2 * radius,
        height: 2 * radius,
        rx: radius / 3,
      })
    : svg("circle", { class: "body", r: radius });
  return svg(
    "g",
    { class: `router ${state}` },
    body,
    sign(pinned && state === "awake" ? "pinned" : state, radius),
  );
}

/** A small disc with the state's sign, to sit on a link. */
export const linkMarker = (state, x, y, radius) =>
  svg(
    "g",
    { class: `marker ${state}`, transform: `translate(${x} ${y})` },
    svg("circle", { r: radius }),
    sign(state, radius),
  );

/** A link from `a` to `b`: a strand for each card, or where `merged` one line that is wider with more cards on. */
export function strands(link, a, b, width, merged) {
  const states =
    merged || link.state === "asleep" || !link.cardStates.length ? [link.state] : link.cardStates;
  const widening = merged ? 0.6 + (2 * link.cardsOn) / link.cardStates.length : 1;
  const length = Math.hypot(b.x - a.x, b.y - a.y) || 1;
  return states.map((state, card) => {
    const offset = ((card - (states.length - 1) / 2) * width * 1.6) / length;
    const [dx, dy] = [(a.y - b.y) * offset, (b.x - a.x) * offset];
    const stroke = state === "asleep" ? Math.max(1.3, width / 2) : width * (state === "awake" ? widening : 1);
    return svg("path", {
      class: `strand ${state}`,
      "stroke-width": stroke,
      d: `M${a.x + dx} ${a.y + dy}L${b.x + dx} ${b.y + dy}`,
    });
  });
}

export const stateBadge = (state) =>
  html(
    "span",
    { class: `badge ${state}` },
    svg(
      "svg",
      { viewBox: "-7 -7 14 14", "aria-hidden": "true" },
      sign(state, 8.5) || svg("circle", { class: "sign", r: 4 }),
    ),
    state,
  );

export function mapLegend(states) {
  const entry = (label, width, ...shapes) =>
    html(
      "li",
      {},
      svg(
        "svg",
        { width, height: 18, viewBox: `${-width / 2} -9 ${width} 18`, "aria-hidden": "true" },
        shapes,
      ),
      label,
    );
  const line = (state) => strands({ state, cardStates: [state] }, { x: -17, y: 0 }, { x: 17, y: 0 }, 3);
  return [
    entry("edge", 18, routerSymbol({ state: "awake", edge: true }, 6.5)),
    entry("core", 18, routerSymbol({ state: "awake" }, 7)),
    entry("awake, wider with more cards", 36, line("awake")),
    entry(
      "asleep",
      54,
      svg("g", { transform: "translate(9 0)" }, line("asleep")),
      svg("g", { transform: "translate(-18 0)" }, routerSymbol({ state: "asleep" }, 7)),
    ),
    states.map((state) =>
      entry(state, 36, line(state === "pinned" ? "awake" : state), linkMarker(state, 0, 0, 7)),
    ),
    entry(
      "over the limit",
      22,
      svg(
        "g",
        { class: "load over" },
        svg("rect", { x: -10, y: -7, width: 20, height: 14, rx: 7 }),
        svg("text", { "font-size": 10.5 }, "!"),
      ),
    ),
  ];
}
