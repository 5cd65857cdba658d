// A plan as frames and as a day, for the dashboard's preview and for the plan report.
// `plan` is a plan file with its `scenario` and `summary` beside it.
import { count, percent, rate } from "./format.js";

export const plannedDay = ({ summary }) => ({ alwaysOnW: summary.always_on_watts, periods: summary.periods });

export function plannedFrame(plan, index) {
  const { scenario } = plan;
  const period = plan.periods[index];
  const [paths, cards, bypasses, cables, groupsAsleep] = [
    period.paths,
    period.cards,
    period.bypasses,
    period.cables,
    period.groups_asleep,
  ].map((byName) => new Map(Object.entries(byName ?? {})));
  const demands = scenario.demands.map(({ name, mbps }) => ({
    name,
    path: paths.get(name),
    mbps: mbps[index],
    expectedMbps: mbps[index],
  }));
  const carried = usage(demands);
  const bypassed = usage([...bypasses.values()].map((path) => ({ path, mbps: 0 })));
  const excess = new Map(
    plan.bottlenecks
      .filter((b) => b.period === period.name && b.kind === "link")
      .map((b) => [b.name, b.excess_mbps]),
  );
  const limit = scenario.policy.max_utilization;
  const edges = new Set(scenario.demands.flatMap(({ src, dst }) => [src, dst]));

  const links = scenario.links.map(({ name, a, b, ...link }) => {
    const cardsOn = cards.get(name);
    const off = link.maintenance ? "maintenance" : "asleep";
    const loadMbps = [carried(a, b).mbps, carried(b, a).mbps];
    const listed = cables.get(name);
    const isOn = (card) => (listed ? listed.includes(card) : card < cardsOn);
    const view = {
      name,
      a,
      b,
      cardsOn,
      loadMbps,
      state: cardsOn ? "awake" : off,
      cardStates: Array.from({ length: link.cards }, (_, card) => (isOn(card) ? "awake" : off)),
      cardNotes: link.cables?.map((cable) => `${socket(cable, "a")} ↔ ${socket(cable, "b")}`),
      cardMbps: link.card_capacity_mbps,
      utilization: cardsOn ? Math.max(...loadMbps) / (cardsOn * link.card_capacity_mbps) : 0,
      pinned: link.always_on,
      bypass: bypasses.get(name),
    };
    const use = {
      demands: carried(a, b).paths + carried(b, a).paths,
      bypasses: bypassed(a, b).paths + bypassed(b, a).paths,
    };
    return { ...view, why: whyPlannedLink(view, use, excess.get(name), limit) };
  });
  const routers = scenario.routers.map(({ name, latitude, longitude, always_on: pinned, groups }) => {
    const view = {
      name,
      latitude,
      longitude,
      pinned,
      edge: edges.has(name),
      state: period.asleep.includes(name) ? "asleep" : "awake",
      groups: (groups ?? []).map((group) => ({
        name: group.name,
        parent: group.parent,
        watts: group.power_w,
        pinned: group.always_on,
        state: groupsAsleep.get(name)?.includes(group.name) ? "asleep" : "awake",
      })),
    };
    return { ...view, why: whyPlannedRouter(view, carried(name).paths, bypassed(name).paths) };
  });
  return { routers, links, demands, limit };
}

const socket = (cable, end) => cable[`${end}_port`] ?? cable[`${end}_group`] ?? "chassis";

/** A function that tells the paths and Mbit/s at one router, or from one router to the next. */
function usage(demands) {
  const totals = new Map();
  const total = (...routers) => totals.get(JSON.stringify(routers)) ?? { paths: 0, mbps: 0 };
  for (const { path, mbps } of demands) {
    for (const place of path.flatMap((name, hop) => (hop ? [[name], [path[hop - 1], name]] : [[name]]))) {
      const before = total(...place);
      totals.set(JSON.stringify(place), { paths: before.paths + 1, mbps: before.mbps + mbps });
    }
  }
  return total;
}

function whyPlannedLink(link, { demands, bypasses }, excess, limit) {
  if (link.state === "maintenance") return "Out for maintenance: no path may use it.";
  if (!link.cardsOn) return "Asleep: no path needs it in this period.";
  const reasons = [
    link.pinned && "is pinned",
    demands && `carries ${count(demands, "demand")}`,
    bypasses && `is on the bypass of ${count(bypasses, "other link")}`,
  ].filter(Boolean);
  if (!reasons.length)
    return "Awake with no traffic. A plan does this where sleeping would cost a switch-on that it cannot spare.";
  const sentence = `Awake because it ${reasons.join(" and ")}.`;
  if (excess !== undefined)
    return `${sentence} It is a bottleneck: with every card on, it is still ${rate(excess)} over the limit.`;
  if (link.cardsOn === 1 || link.pinned) return sentence;
  const withFewer = (link.utilization * link.cardsOn) / (link.cardsOn - 1);
  return withFewer > limit
    ? `${sentence} With one card fewer it would run at ${percent(withFewer)}, over the limit of ${percent(limit)}.`
    : `${sentence} Its last card is on for traffic peaks, for a bypass or to spare a switch-on.`;
}

function whyPlannedRouter(router, demands, bypasses) {
  if (router.state === "asleep") return "Asleep: no path needs it in this period.";
  if (router.edge) return "Awake because traffic enters or leaves the network here.";
  if (router.pinned) return "Awake because it is pinned.";
  if (router.groups.some((group) => group.pinned)) return "Awake because one of its groups is pinned.";
  if (demands) return `Awake because it carries ${count(demands, "demand")}.`;
  if (bypasses) return `Awake because it is on the bypass of ${count(bypasses, "link")}.`;
  return "Awake with no traffic. A plan does this where waking it again would cost energy or a switch-on.";
}
