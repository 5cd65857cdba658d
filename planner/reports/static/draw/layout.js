// Where each router stands on the map.
import { isKnown } from "./format.js";
import { stressLayout } from "./stress.js";

const MAP_MARGIN = { x: 52, y: 32 };
const MOST_DISTORTION = 2; // how far a map may be stretched to fill its frame
const EVENING = 0.45;
const SPREADING_ROUNDS = 60;

/** A function from a frame's width and height to each router's {x, y} in pixels, by name. */
export function layOut(routers, links) {
  const index = new Map(routers.map((router, position) => [router.name, position]));
  const edges = links.map((link) => [index.get(link.a), index.get(link.b)]);
  const onEarth = projected(routers, edges);
  const shape = evenedOut(onEarth ?? stressLayout(routers.length, edges));
  return (width, height) => {
    const upright = !onEarth && height > width ? shape.map(({ x, y }) => ({ x: y, y: x })) : shape;
    const spacing = 0.55 * Math.sqrt((width * height) / Math.max(routers.length, 12));
    const points = fitted(spread(fitted(upright, width, height), edges, spacing), width, height);
    return new Map(routers.map((router, position) => [router.name, points[position]]));
  };
}

/** Positions from coordinates, or null when too few routers have one of their own. */
function projected(routers, edges) {
  const isPlaced = (router) => isKnown(router.latitude) && isKnown(router.longitude);
  const placed = routers.filter(isPlaced);
  const places = new Set(placed.map((router) => `${router.latitude},${router.longitude}`));
  if (places.size < 2 || places.size < routers.length / 2) return null;
  const latitude = placed.reduce((sum, router) => sum + router.latitude, 0) / placed.length;
  const west = westernmost(placed.map((router) => router.longitude));
  const project = (router) => ({
    x: ((router.longitude - west + 360) % 360) * Math.cos((latitude * Math.PI) / 180),
    y: -router.latitude,
  });
  const points = routers.map((router) => project(isPlaced(router) ? router : placed[0]));
  for (let round = 0; round < SPREADING_ROUNDS; round += 1) {
    routers.forEach((router, node) => {
      if (isPlaced(router)) return;
      const near = edges.filter((edge) => edge.includes(node)).map(([a, b]) => points[a === node ? b : a]);
      const centre = (axis) => near.reduce((sum, point) => sum + point[axis], 0) / near.length;
      if (near.length) points[node] = { x: centre("x"), y: centre("y") };
    });
  }
  return points;
}

/** The longitude just east of the widest empty stretch, so that a Pacific network is not torn in two. */
function westernmost(longitudes) {
  const sorted = [...longitudes].sort((a, b) => a - b);
  const gaps = sorted.map((longitude, position) => (longitude - sorted.at(position - 1) + 360) % 360);
  return sorted[gaps.indexOf(Math.max(...gaps))];
}

/** Widens crowded stretches of each axis at the cost of empty ones, keeping the routers' order along it. */
function evenedOut(points) {
  const evened = (axis) => {
    const sorted = points.map((point) => point[axis]).sort((a, b) => a - b);
    const atRank = (value) =>
      sorted[0] + ((sorted.at(-1) - sorted[0]) * sorted.indexOf(value)) / sorted.length;
    return (point) => (1 - EVENING) * point[axis] + EVENING * atRank(point[axis]);
  };
  const [x, y] = [evened("x"), evened("y")];
  return points.map((point) => ({ x: x(point), y: y(point) }));
}

function fitted(points, width, height) {
  const measure = (axis, room) => {
    const values = points.map((point) => point[axis]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return {
      middle: (low + high) / 2,
      scale: Math.max(room - 2 * MAP_MARGIN[axis], 1) / Math.max(high - low, 1e-9),
    };
  };
  const [across, down] = [measure("x", width), measure("y", height)];
  const most = MOST_DISTORTION * Math.min(across.scale, down.scale);
  return points.map(({ x, y }) => ({
    x: width / 2 + (x - across.middle) * Math.min(across.scale, most),
    y: height / 2 + (y - down.middle) * Math.min(down.scale, most),
  }));
}

/** Moves routers off each other, and off the links that merely pass by. */
function spread(points, edges, spacing) {
  const repel = (point, x, y, clearance, tieBreak) => {
    const [dx, dy] = [point.x - x, point.y - y];
    if (Math.abs(dx) > clearance || Math.abs(dy) > clearance) return;
    const push = Math.max(0, clearance - Math.hypot(dx, dy)) / 4;
    const angle = Math.hypot(dx, dy) > 1e-3 ? Math.atan2(dy, dx) : tieBreak;
    point.x += push * Math.cos(angle);
    point.y += push * Math.sin(angle);
  };
  for (let round = 0; round < SPREADING_ROUNDS; round += 1) {
    points.forEach((point, node) => {
      for (const other of points) if (other !== point) repel(point, other.x, other.y, spacing, node + 1);
      for (const edge of edges) {
        if (edge.includes(node)) continue;
        const [a, b] = [points[edge[0]], points[edge[1]]];
        const along =
          ((point.x - a.x) * (b.x - a.x) + (point.y - a.y) * (b.y - a.y)) /
          ((b.x - a.x) ** 2 + (b.y - a.y) ** 2);
        if (along > 0 && along < 1)
          repel(point, a.x + along * (b.x - a.x), a.y + along * (b.y - a.y), spacing / 3, node + 1);
      }
    });
  }
  return points;
}
