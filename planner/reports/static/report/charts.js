// Draws the charts that a report carries as data, each in the element of its name.
// An axis names its `unit`, since a function cannot travel as JSON.
import { Chart } from "../draw/chart.js";
import { byId } from "../draw/dom.js";
import { figure, rate, watts } from "../draw/format.js";

const DAY_SECONDS = 86400;

// Times are local already, so they are written as if they were UTC.
const writeLocal = (style) => (seconds) =>
  new Date(seconds * 1000).toLocaleString("en-GB", { ...style, timeZone: "UTC" });

function timeAxis({ min, max }) {
  const ticks = (room) => {
    const rough = (max - min) / room;
    const step =
      [600, 3600, 3 * 3600, 6 * 3600, 12 * 3600].find((size) => size >= rough) ??
      Math.ceil(rough / DAY_SECONDS) * DAY_SECONDS;
    const first = Math.ceil(min / step);
    return Array.from({ length: Math.floor(max / step) - first + 1 }, (_, n) => (first + n) * step);
  };
  const [date, time] = [writeLocal({ day: "numeric", month: "short" }), writeLocal({ timeStyle: "short" })];
  return { ticks, format: (seconds) => (seconds % DAY_SECONDS ? time : date)(seconds) };
}

const UNIT_FORMATS = { watts, rate, number: figure, percent: (value) => `${figure(value)}%` };

const withFormat = (axis) => ({
  ...axis,
  ...(axis.unit === "time" ? timeAxis(axis) : { format: UNIT_FORMATS[axis.unit] }),
});

for (const [name, chart] of Object.entries(JSON.parse(byId("data").textContent))) {
  new Chart(byId(name)).show({ ...chart, x: withFormat(chart.x), y: withFormat(chart.y) });
}
