// Positions for a graph with no coordinates, so that distance on the page follows distance in hops.
// This minimises stress by stochastic gradient descent; it is seeded, so a network always looks the same.

const SWEEPS = 40;
const PAIR_MOVES = 3e6; // what all tries together may spend

/** One {x, y} for each of `size` nodes, widest from left to right. `edges` are pairs of indices. */
export function stressLayout(size, edges) {
  const pairs = hopCounts(size, edges);
  const random = seededRandom();
  const tries = Math.max(1, Math.min(24, Math.floor(PAIR_MOVES / (SWEEPS * pairs.length))));
  const layouts = Array.from({ length: tries }, () => descend(size, pairs, random));
  const scores = layouts.map((points) => crossings(points, edges));
  return levelled(layouts[scores.indexOf(Math.min(...scores))]);
}

function hopCounts(size, edges) {
  const neighbours = Array.from({ length: size }, () => []);
  for (const [a, b] of edges) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  const pairs = [];
  for (let source = 0; source < size; source += 1) {
    const hops = new Map([[source, 0]]);
    for (const [node, distance] of hops) {
      for (const next of neighbours[node]) if (!hops.has(next)) hops.set(next, distance + 1);
    }
    for (let other = 0; other < source; other += 1)
      pairs.push([source, other, hops.get(other) ?? Math.sqrt(size)]);
  }
  return pairs;
}

function descend(size, pairs, random) {
  const points = Array.from({ length: size }, () => ({ x: random(), y: random() }));
  const firstStep = pairs.reduce((most, pair) => Math.max(most, pair[2]), 1) ** 2;
  for (let sweep = 0; sweep < SWEEPS; sweep += 1) {
    const step = firstStep * (0.05 / firstStep) ** (sweep / (SWEEPS - 1));
    for (let left = pairs.length; left > 0; left -= 1) {
      const [a, b, hops] = pairs[Math.floor(random() * pairs.length)];
      const [dx, dy] = [points[a].x - points[b].x, points[a].y - points[b].y];
      const length = Math.sqrt(dx * dx + dy * dy) || 1e-6;
      const pull = (Math.min(1, step / hops ** 2) * (length - hops)) / (2 * length);
      points[a].x -= pull * dx;
      points[a].y -= pull * dy;
      points[b].x += pull * dx;
      points[b].y += pull * dy;
    }
  }
  return points;
}

function crossings(points, edges) {
  const side = (a, b, c) =>
    (points[b].x - points[a].x) * (points[c].y - points[a].y) -
    (points[b].y - points[a].y) * (points[c].x - points[a].x);
  let total = 0;
  edges.forEach(([a, b], index) => {
    for (const [c, d] of edges.slice(0, index)) {
      if (side(a, b, c) * side(a, b, d) < 0 && side(c, d, a) * side(c, d, b) < 0) total += 1;
    }
  });
  return total;
}

function levelled(points) {
  const mean = (value) => points.reduce((sum, point) => sum + value(point), 0) / points.length;
  const [cx, cy] = [mean((p) => p.x), mean((p) => p.y)];
  const angle =
    Math.atan2(
      2 * mean((p) => (p.x - cx) * (p.y - cy)),
      mean((p) => (p.x - cx) ** 2 - (p.y - cy) ** 2),
    ) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return points.map(({ x, y }) => ({ x: x * cos + y * sin, y: y * cos - x * sin }));
}

function seededRandom() {
  let state = 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}
