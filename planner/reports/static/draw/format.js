// Figures with their units, as an operator reads them.

const UNKNOWN = "–";

export const isKnown = (value) => value !== null && value !== undefined;

export const figure = (value) =>
  value.toLocaleString(
    "en",
    Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 },
  );

function scaled(value, units) {
  if (!isKnown(value)) return UNKNOWN;
  let step = 0;
  while (step < units.length - 1 && Math.abs(value) >= 999.5 * 1000 ** step) step += 1;
  return `${figure(Math.round((value / 1000 ** step) * 1000) / 1000)} ${units[step]}`;
}

export const watts = (value) => scaled(value, ["W", "kW", "MW"]);

export const wattHours = (value) => scaled(value, ["Wh", "kWh", "MWh", "GWh"]);

export const rate = (mbps) => scaled(mbps, ["Mbit/s", "Gbit/s", "Tbit/s"]);

export const percent = (share, digits = 0) =>
  isKnown(share) ? `${(100 * share).toFixed(digits)}%` : UNKNOWN;

export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

export function clockTime(hour) {
  const minutes = Math.floor(hour * 60 + 1e-6);
  return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

export function duration(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 90) return `${Math.round(seconds)} s`;
  return [minutes >= 60 && `${Math.floor(minutes / 60)} h`, minutes % 60 && `${minutes % 60} min`]
    .filter(Boolean)
    .join(" ");
}

export const shorten = (text, length) =>
  [...text].length > length ? `${[...text].slice(0, length - 1).join("")}…` : text;
