// The controller's answers in the forms that the drawing code takes.
import { count, duration, isKnown, watts } from "../draw/format.js";

const socket = (card, end) => card[`${end}_port`] + (card[`${end}_group`] ? ` (${card[`${end}_group`]})` : "");

function groupNote({ measured_watts: power, measured_alone: alone, measured_wake_seconds: seconds }) {
  const measured = [
    isKnown(power) && `${watts(power)}${alone ? "" : " (its share of a joint step)"}`,
    isKnown(seconds) && `wakes in ${duration(seconds)}`,
  ].filter(Boolean);
  return measured.length > 0 && `Measured: ${measured.join(", ")}.`;
}

export function liveFrame({ status, topology, traffic }) {
  const [paths, bypasses] = [topology.paths, topology.bypasses].map(
    (byName) => new Map(Object.entries(byName)),
  );
  return {
    live: true,
    limit: status.utilization_limit,
    routers: topology.routers.map((router) => ({
      ...router,
      groups: router.groups.map((group) => ({ ...group, note: groupNote(group) })),
    })),
    links: topology.links.map((link) => {
      const shown = (state) => (link.maintenance && state === "asleep" ? "maintenance" : state);
      return {
        ...link,
        state:
          link.cards.length && link.cards.every((card) => card.state === "shut") ? "shut" : shown(link.state),
        cardsOn: link.cards_on,
        cardStates: link.cards.map((card) => shown(card.state)),
        cardNotes: link.cards.map(
          (card) => `ports ${socket(card, "a")}–${socket(card, "b")}, ${count(card.switch_ons, "switch-on")}`,
        ),
        cardMbps: link.card_capacity_mbps,
        loadMbps: link.load_mbps,
        bypass: bypasses.get(link.name),
      };
    }),
    demands: traffic.demands.map(({ name, measured_mbps: mbps, mbps: estimates }) => ({
      name,
      mbps,
      expectedMbps: Math.max(0, ...estimates),
      path: paths.get(name) ?? [],
    })),
  };
}

/** Modelled power from midnight until now, by hour of the day. */
export function daySoFar({ status, power }) {
  const { now, hour_of_day: hour } = status.clock;
  const points = power
    .map(({ time, watts }) => [hour - (now - time) / 3600, watts])
    .filter(([at]) => at <= hour);
  const atMidnight = points.findLast(([at]) => at <= 0);
  return {
    hour,
    points: [
      ...(atMidnight ? [[0, atMidnight[1]]] : []),
      ...points.filter(([at]) => at > 0),
      [hour, status.watts],
    ],
  };
}
