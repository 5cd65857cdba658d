// A line, step or point chart that follows the size of its container.
import { html, render, svg } from "./dom.js";
import { isKnown } from "./format.js";
import { Room, placesAround, textWidth } from "./labels.js";

const CHART_FONT = 11;

/**
 * `show` takes {label, x, y, series, bands, cursor}.
 * An axis is {min, max, format, title, ticks(room)}; limits that are left out come from the data.
 * A series is {name, style, points: [[x, y, label?]], step, area, dots}; a null y leaves a gap. The first is on top.
 * A band {from, to, style} shades a stretch of x, and the cursor {x, label} marks one value of it.
 */
export class Chart {
  constructor(container) {
    this.plot = html("div", { class: "plot" });
    this.legend = html("ul", { class: "legend" });
    container.append(this.plot, this.legend);
    new ResizeObserver(() => this.draw()).observe(this.plot);
  }

  show(chart) {
    this.chart = chart;
    render(this.legend, chart.series.filter((series) => series.name).map(legendEntry));
    this.draw();
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.plot;
    if (!this.chart || !width) return;
    render(
      this.plot,
      svg("svg", { role: "img", "aria-label": this.chart.label }, chartPicture(this.chart, width, height)),
    );
  }
}

const DOT_SHAPES = {
  s1: "M-4-4H4V4H-4Z",
  s2: "M0-5L5 4H-5Z",
  s3: "M0-5.5L5.5 0L0 5.5L-5.5 0Z",
  s4: "M0 5L5-4H-5Z",
};

const dot = (style, x, y) =>
  svg("path", {
    class: "dot",
    transform: `translate(${x} ${y})`,
    d: DOT_SHAPES[style] ?? "M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0Z",
  });

const legendEntry = ({ name, style, dots }) =>
  html(
    "li",
    {},
    svg(
      "svg",
      { class: `series ${style}`, width: 26, height: 12, "aria-hidden": "true" },
      svg("path", { class: "line", d: "M0 6H26" }),
      dots && dot(style, 13, 6),
    ),
    name,
  );

/** An axis with round ticks about `pixelsPerTick` apart, and `at`, which turns a value into a pixel. */
function scaledAxis(axis, values, from, to, pixelsPerTick) {
  const room = Math.max(2, Math.abs(to - from) / pixelsPerTick);
  const low = axis.min ?? values.reduce((a, b) => Math.min(a, b), values[0] ?? 0);
  const high = axis.max ?? values.reduce((a, b) => Math.max(a, b), low);
  const rough = (high - low || room) / room;
  const step = [1, 2, 2.5, 5, 10]
    .map((lead) => lead * 10 ** Math.floor(Math.log10(rough)))
    .find((size) => size >= rough);
  const min = axis.min ?? Math.floor(low / step) * step;
  const max = axis.max ?? Math.max(Math.ceil(high / step), min / step + 1) * step;
  const ticks =
    axis.ticks?.(room) ??
    Array.from({ length: Math.floor((max - min) / step + 1e-9) + 1 }, (_, n) => min + n * step);
  return { ...axis, ticks, at: (value) => from + ((value - min) / (max - min || 1)) * (to - from) };
}

function chartPicture({ x: across, y: up, series, bands = [], cursor }, width, height) {
  const values = (axis) => series.flatMap(({ points }) => points.map((point) => point[axis])).filter(isKnown);
  const [top, bottom, right] = [up.title ? 30 : 16, height - (across.title ? 40 : 22), width - 18];
  const y = scaledAxis(up, values(1), bottom, top, 32);
  const left =
    12 + Math.max(width > 600 ? 56 : 0, ...y.ticks.map((tick) => textWidth(y.format(tick), CHART_FONT)));
  const x = scaledAxis(across, values(0), left, right, 80);
  const room = new Room(width, bottom + 4);
  room.take({ x: 0, y: 0 }, 2 * (left - 6), 2 * height); // the ticks of the y axis
  return [
    bands.map((band) =>
      svg("rect", {
        class: `band ${band.style}`,
        x: x.at(band.from),
        y: top,
        width: x.at(band.to) - x.at(band.from),
        height: bottom - top,
      }),
    ),
    y.ticks.map((tick) => [
      svg("path", { class: "grid", d: `M${left} ${y.at(tick)}H${right}` }),
      svg("text", { class: "tick end", x: left - 8, y: y.at(tick) }, y.format(tick)),
    ]),
    x.ticks.map((tick) => svg("text", { class: "tick", x: x.at(tick), y: bottom + 13 }, x.format(tick))),
    x.title && svg("text", { class: "tick axis", x: (left + right) / 2, y: height - 8 }, x.title),
    y.title && svg("text", { class: "tick axis start", x: 0, y: 8 }, y.title),
    series.map((one) => seriesShape(one, x, y, bottom)).reverse(),
    series.map((one) => pointLabels(one, x, y, room)),
    cursor &&
      svg(
        "g",
        { class: "cursor" },
        svg("path", { d: `M${x.at(cursor.x)} ${top - 2}V${bottom}` }),
        svg("text", { class: "tick", x: x.at(cursor.x), y: top - 9 }, cursor.label),
      ),
  ];
}

function seriesShape({ style, points, step, area, dots }, x, y, bottom) {
  const runs = [[]];
  for (const point of points) {
    if (isKnown(point[1])) runs.at(-1).push([x.at(point[0]).toFixed(1), y.at(point[1]).toFixed(1)]);
    else runs.push([]);
  }
  const drawn = runs.filter((run) => run.length);
  const line = ([first, ...rest]) =>
    `M${first}${rest.map(([px, py]) => (step ? `H${px}V${py}` : `L${px},${py}`)).join("")}`;
  return svg(
    "g",
    { class: `series ${style}` },
    area &&
      svg("path", { class: "area", d: drawn.map((run) => `${line(run)}V${bottom}H${run[0][0]}Z`).join("") }),
    svg("path", { class: "line", d: drawn.map(line).join("") }),
    dots && drawn.flat().map(([px, py]) => dot(style, px, py)),
  );
}

function pointLabels({ points }, x, y, room) {
  const labelled = points
    .filter((point) => point[2])
    .map(([px, py, text]) => ({ x: x.at(px), y: y.at(py), text }));
  for (const point of labelled) room.take(point, 10, 10);
  return labelled.map((point) => {
    const size = [textWidth(point.text, CHART_FONT), CHART_FONT + 1];
    const place = room.find(
      placesAround(
        point,
        labelled.filter((other) => other !== point),
        5,
        ...size,
      ),
      ...size,
    );
    return place && svg("text", { class: "name", ...place, "font-size": CHART_FONT }, point.text);
  });
}
