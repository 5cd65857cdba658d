// Draws one frame of the network: see frame.js for what a frame holds.
import { svg } from "./dom.js";
import { percent, shorten } from "./format.js";
import { crosses, isOverLimit, routeOf } from "./frame.js";
import { Room, placesAlong, placesAround, textWidth } from "./labels.js";
import { hasSign, linkMarker, routerSymbol, strands } from "./symbols.js";

const LONGEST_LABEL = 18;
const ROOMY = 100; // pixels between routers; with less, only the busiest links show their load
const BUSIEST = 10;

/** The map's SVG elements. `points` are the routers' positions in pixels, by name. */
export function mapPicture(frame, selection, points, { width, height, zoom }) {
  const spacing = zoom * Math.sqrt((width * height) / Math.max(frame.routers.length, 1));
  const between = (low, value, high) => Math.max(low, Math.min(value, high));
  const route = routeOf(frame, selection);
  const pen = {
    points,
    spacing,
    room: new Room(width, height),
    radius: between(4, 2.5 + spacing / 16, 12),
    stroke: between(1.6, spacing / 38, 3.4),
    font: between(10, 8 + spacing / 32, 12.5),
    isChosen: (kind, name) => selection?.kind === kind && selection.name === name,
    isAside: (link) => selection?.kind === "demand" && route.length > 0 && !crosses(route, link),
  };
  for (const point of points.values()) pen.room.take(point, 2 * pen.radius + 2, 2 * pen.radius + 2);
  const asleepFirst = [...frame.links].sort((a, b) => (b.state === "asleep") - (a.state === "asleep"));
  const loaded = frame.links
    .filter((link) => link.cardsOn && !pen.isAside(link))
    .sort((a, b) => b.utilization - a.utilization);
  const loads = (over) =>
    loaded
      .filter(
        (link, rank) =>
          isOverLimit(link.utilization, frame.limit) === over && (over || spacing >= ROOMY || rank < BUSIEST),
      )
      .map((link) => loadLabel(link, over, pen));
  // What matters most has the first pick of the room.
  const notes = [
    frame.links.map((link) => stateMarker(link, pen)),
    loads(true),
    routerNames(frame, pen),
    loads(false),
  ];
  return [
    svg("g", {}, routeRibbon(route, selection, pen)),
    svg(
      "g",
      {},
      asleepFirst.map((link) => linkShape(link, frame, pen)),
    ),
    svg("g", { class: "notes" }, notes.reverse()),
    svg(
      "g",
      {},
      frame.routers.map((router) => routerShape(router, pen)),
    ),
  ];
}

const endsOf = (link, pen) => [pen.points.get(link.a), pen.points.get(link.b)];

const isMerged = (link, pen) => link.cardStates.length > (pen.spacing < ROOMY ? 2 : 4);

const through = (points) => `M${points.map(({ x, y }) => `${x} ${y}`).join("L")}`;

function linkShape(link, frame, pen) {
  const ends = endsOf(link, pen);
  const attributes = {
    class: `link${isOverLimit(link.utilization, frame.limit) ? " over" : ""}${pen.isChosen("link", link.name) ? " chosen" : ""}`,
    opacity: pen.isAside(link) ? 0.35 : null,
    "data-kind": "link",
    "data-name": link.name,
    "data-state": link.state,
  };
  return svg(
    "g",
    attributes,
    svg("title", {}, `${link.name}: ${link.state}, ${link.cardsOn} of ${link.cardStates.length} cards on`),
    svg("path", { class: "reach", d: through(ends), "stroke-width": 5 * pen.stroke + 2 }),
    strands(link, ...ends, pen.stroke, isMerged(link, pen)),
  );
}

function routerShape(router, pen) {
  const { x, y } = pen.points.get(router.name);
  const attributes = {
    class: pen.isChosen("router", router.name) ? "chosen" : null,
    transform: `translate(${x} ${y})`,
    "data-kind": "router",
    "data-name": router.name,
    "data-state": router.state,
  };
  return svg(
    "g",
    attributes,
    svg("title", {}, `${router.name}: ${router.state}`),
    svg("circle", { class: "halo", r: 1.4 * pen.radius + 3 }),
    routerSymbol(router, pen.radius),
  );
}

function routeRibbon(routers, selection, pen) {
  const route = routers.map((name) => pen.points.get(name)).filter(Boolean);
  if (route.length < 2) return null;
  const kind = selection.kind === "demand" ? "route" : "route bypass";
  return svg("path", { class: kind, d: through(route), "stroke-width": 5 * pen.stroke + 3 });
}

/** A sign on a link that needs attention, even if that is for just one of its cards. */
function stateMarker(link, pen) {
  const notable = (state) => state !== "asleep" && hasSign(state);
  const state = [
    link.cardStates.includes("failed") && "failed",
    link.state,
    ...link.cardStates,
    link.pinned && "pinned",
  ].find(notable);
  if (!state) return null;
  const radius = Math.max(6, 0.8 * pen.radius);
  const places = placesAlong(...endsOf(link, pen));
  const { x, y } = pen.room.find(places, 2 * radius, 2 * radius) ?? places[0];
  return linkMarker(state, x, y, radius);
}

function routerNames(frame, pen) {
  const neighbours = new Map(frame.routers.map((router) => [router.name, []]));
  for (const link of frame.links) {
    neighbours.get(link.a).push(pen.points.get(link.b));
    neighbours.get(link.b).push(pen.points.get(link.a));
  }
  const rank = (router) =>
    4 * pen.isChosen("router", router.name) + 2 * router.edge + (router.state !== "asleep");
  return [...frame.routers]
    .sort((a, b) => rank(b) - rank(a))
    .map((router) => {
      const text = shorten(router.name, LONGEST_LABEL);
      const size = [textWidth(text, pen.font), pen.font + 1];
      const place = pen.room.find(
        placesAround(pen.points.get(router.name), neighbours.get(router.name), pen.radius, ...size),
        ...size,
      );
      return place && svg("text", { class: `name ${router.state}`, ...place, "font-size": pen.font }, text);
    });
}

function loadLabel(link, over, pen) {
  const font = pen.font - 1.5;
  const cards =
    pen.spacing >= ROOMY && isMerged(link, pen) ? ` · ${link.cardsOn}/${link.cardStates.length}` : "";
  const text = `${over ? "! " : ""}${percent(link.utilization)}${cards}`;
  const [width, height] = [textWidth(text, font) + 8, font + 5];
  const places = placesAlong(...endsOf(link, pen));
  const place = pen.room.find(places, width, height) ?? (over && places[0]);
  return (
    place &&
    svg(
      "g",
      { class: over ? "load over" : "load", transform: `translate(${place.x} ${place.y})` },
      svg("rect", { x: -width / 2, y: -height / 2, width, height, rx: height / 2 }),
      svg("text", { "font-size": font }, text),
    )
  );
}
