// The day: power against always-on, and a button for each period.
import { html } from "./dom.js";
import { clockTime, percent, watts } from "./format.js";

// A day is {alwaysOnW, periods: [{name, start: "HH:MM", hours, watts}]}.

const startHour = (period) => Number(period.start.slice(0, 2)) + Number(period.start.slice(3)) / 60;

/** The stretches of 00:00-24:00 that each period covers, in order. One that spans midnight has two. */
function stretches(periods) {
  const all = periods.flatMap((period, index) => {
    const [from, to] = [startHour(period), startHour(period) + period.hours];
    return [
      { index, from, to: Math.min(to, 24) },
      { index, from: 0, to: to - 24 },
    ];
  });
  return all.filter(({ from, to }) => to > from).sort((a, b) => a.from - b.from);
}

/** A chart of the day. `chosen` is the period to shade; `live` is {hour, points} for the day so far. */
export function dayChart({ alwaysOnW, periods }, chosen, live) {
  const day = stretches(periods);
  const planned = day.flatMap(({ index, from, to }) => [
    [from, periods[index].watts],
    [to, periods[index].watts],
  ]);
  const hoursApart = (room) => [2, 3, 6, 12].find((hours) => 24 / hours <= room) ?? 12;
  return {
    label: "Modelled power through the day, against everything always on",
    x: {
      min: 0,
      max: 24,
      format: clockTime,
      ticks: (room) => Array.from({ length: 24 / hoursApart(room) + 1 }, (_, n) => n * hoursApart(room)),
    },
    y: { min: 0, format: watts },
    bands: day.filter(({ index }) => index === chosen).map((stretch) => ({ ...stretch, style: "chosen" })),
    cursor: live && { x: live.hour, label: "now" },
    series: [
      live && { name: "as switched today", style: "actual", points: live.points, step: true },
      periods.length && { name: "planned", style: "s0", points: planned, step: true, area: true },
      {
        name: `always on, ${watts(alwaysOnW)}`,
        style: "reference",
        points: [
          [0, alwaysOnW],
          [24, alwaysOnW],
        ],
      },
    ].filter(Boolean),
  };
}

export function periodButtons({ alwaysOnW, periods }, chosen, current) {
  const inDayOrder = [...periods.entries()].sort(([, a], [, b]) => startHour(a) - startHour(b));
  return inDayOrder.map(([index, period]) =>
    html(
      "button",
      {
        "data-period": index,
        "aria-pressed": String(index === chosen),
        "aria-current": String(index === current),
      },
      period.name,
      html(
        "small",
        {},
        `${period.name.includes(period.start) ? "" : `${period.start} · `}saves ${percent(alwaysOnW ? 1 - period.watts / alwaysOnW : 0)}`,
      ),
    ),
  );
}
