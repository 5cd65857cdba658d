// Finds room for the map's labels. One that would cover something else is left out until the reader zooms in.

const ruler = document.createElement("canvas").getContext("2d");

export function textWidth(text, fontSize) {
  ruler.font = `600 ${fontSize}px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

export class Room {
  constructor(width, height) {
    Object.assign(this, { width, height, taken: [] });
  }

  take(centre, width, height) {
    this.taken.push({ ...centre, width, height });
  }

  /** Takes and returns the first of `centres` where a box of this size is free and in view. */
  find(centres, width, height) {
    const inView = ({ x, y }) =>
      Math.min(x, this.width - x) >= width / 2 && Math.min(y, this.height - y) >= height / 2;
    const covers = (centre, box) =>
      2 * Math.abs(centre.x - box.x) < width + box.width &&
      2 * Math.abs(centre.y - box.y) < height + box.height;
    const free = centres.find((centre) => inView(centre) && !this.taken.some((box) => covers(centre, box)));
    if (free) this.take(free, width, height);
    return free;
  }
}

/** Places for a label round a router, those farthest from its links first. */
export function placesAround(point, neighbours, radius, width, height) {
  const bearings = neighbours.map((other) => Math.atan2(other.y - point.y, other.x - point.x));
  const directions = [
    [0, 1],
    [0, -1],
    [1, 0],
    [-1, 0],
    [1, 1],
    [-1, 1],
    [1, -1],
    [-1, -1],
  ];
  const crowding = ([dx, dy]) =>
    Math.max(0.3, ...bearings.map((bearing) => Math.cos(bearing - Math.atan2(dy, dx))));
  return directions
    .sort((first, second) => crowding(first) - crowding(second))
    .map(([dx, dy]) => ({
      x: point.x + dx * (radius + 3 + width / 2),
      y: point.y + dy * (dx ? radius + 1 : radius + 2 + height / 2),
    }));
}

export const placesAlong = (a, b) =>
  [0.5, 0.38, 0.62, 0.27, 0.73].map((share) => ({
    x: a.x + share * (b.x - a.x),
    y: a.y + share * (b.y - a.y),
  }));
