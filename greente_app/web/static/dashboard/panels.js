// The dashboard's words and figures: headline, notices, tiles and events.
import { html } from "../draw/dom.js";
import { count, duration, isKnown, percent, wattHours, watts } from "../draw/format.js";
import { isOverLimit } from "../draw/frame.js";

const STAGES = {
  wake: "Waking equipment",
  install: "Installing paths",
  switch: "Moving traffic",
  drain: "Draining",
  clean: "Removing old paths",
  sleep: "Putting ports to sleep",
  groups: "Putting power groups to sleep",
  chassis: "Putting routers to sleep",
};

const AT_REST = {
  active: ["good", "Saving energy"],
  recommend: ["", "Recommending only"],
  "all-on": ["warning", "Everything awake"],
};

/** The one thing to know first, as [tone, text]. */
export function headline({ status }) {
  if (status.faults.length) return ["error", count(status.faults.length, "fault")];
  if (status.role === "standby") return ["", "Standing by"];
  if (!status.ready) return ["warning", "Not forwarding yet"];
  if (status.guard_active) return ["warning", "Guard active"];
  if (status.stage) return ["", STAGES[status.stage]];
  if (status.mode === "active" && status.watts >= status.always_on_watts) return ["", "Everything awake"];
  return AT_REST[status.mode];
}

export const notice = (tone, title, ...text) =>
  html("p", { class: `notice ${tone}` }, html("strong", {}, title), " ", text);

/** This controller's place in its cluster, if it has one. */
export function roleText({ role, cluster }) {
  if (!cluster) return "";
  if (role === "standby") return `${cluster.name}: standby`;
  if (cluster.caretaker) return `${cluster.name}: caretaker`;
  return `${cluster.name}: leader, ${count(cluster.standbys_ready, "standby")} ready`;
}

const standbyNotice = (leader) =>
  notice(
    "",
    "Standby:",
    "this controller only watches. ",
    leader
      ? ["Make changes at the leader, ", html("a", { href: leader.url }, leader.name), "."]
      : "It knows of no leader just now.",
  );

export function statusNotices(status) {
  const { bottlenecks } = status;
  const farOff = status.metered?.model_warnings ?? [];
  return [
    status.faults.map((fault) => notice("error", "Fault:", fault)),
    status.role === "standby" && standbyNotice(status.cluster.leader),
    status.guard_active && notice("", "Guard:", status.guard_reason ?? "holding extra capacity awake."),
    bottlenecks.length > 0 &&
      notice(
        "",
        "Over the limit with every card on:",
        bottlenecks.slice(0, 5).join("; "),
        bottlenecks.length > 5 && ` and ${bottlenecks.length - 5} more`,
      ),
    status.driver_would_add_watts > 0 &&
      notice(
        "",
        status.power_driver === "none" ? "No power driver:" : "Not switched by the power driver:",
        `${status.groups_total ? "groups and routers" : "routers"} shown asleep still run. ` +
          `${status.power_driver === "none" ? "Ports that are down save" : "What is off saves"} ` +
          `${watts(status.switched_off_watts)}, ` +
          `and a driver would add ${watts(status.driver_would_add_watts)}, as the timeline assumes.`,
      ),
    farOff.length > 0 &&
      notice("", "Power model:", farOff[0], farOff.length > 1 && ` The status has ${farOff.length - 1} more.`),
    status.labels !== "mpls" && notice("", "Labels:", status.labels_reason),
    status.mode === "all-on" && !status.cluster?.caretaker && notice("", "All on:", "nothing sleeps until the mode is set to Active."),
    status.mode === "recommend" &&
      notice("", "Recommend:", "nothing sleeps. The timeline shows what the plan would save."),
  ]
    .flat()
    .filter(Boolean);
}

const tile = (id, title, value, note, tone = "") =>
  html(
    "div",
    { class: `tile ${tone}`, "data-tile": id },
    html("dt", {}, title),
    html("dd", { class: "value" }, value),
    html("dd", { class: "muted" }, note),
  );

const outOf = (part, whole) => [part, html("small", {}, ` of ${whole}`)];

function meteredTile({ metered, routers_total: routers }) {
  const title = `Power now (metered${metered.routers < routers ? `, ${metered.routers} of ${routers}` : ""})`;
  const note = isKnown(metered.energy_percent)
    ? `${percent(1 - metered.energy_percent / 100, 1)} saved so far`
    : "no all-on baseline yet";
  const element = tile("metered", title, isKnown(metered.watts) ? watts(metered.watts) : "–", note);
  element.title = metered.method;
  return element;
}

export function tiles({ status, topology }) {
  const below = (power) => percent(status.always_on_watts ? 1 - power / status.always_on_watts : 0);
  const share = (energy) => (status.always_on_wh ? energy / status.always_on_wh : 0);
  const drawn = status.watts + status.driver_would_add_watts;
  const holdingBack = status.mode !== "active" && isKnown(status.planned_watts);
  const busiest = topology.links.reduce(
    (most, link) => (link.utilization > (most?.utilization ?? 0) ? link : most),
    null,
  );
  const overLimit = isOverLimit(status.max_utilization, status.utilization_limit);
  return [
    tile(
      "saved",
      "Saved so far (modelled)",
      wattHours(status.saved_wh - status.driver_would_add_wh),
      `${percent(share(status.saved_wh - status.driver_would_add_wh), 1)} of always-on energy` +
        (status.driver_would_add_wh ? `; a power driver would add ${wattHours(status.driver_would_add_wh)}` : ""),
      "good",
    ),
    tile(
      "power",
      "Power now (modelled)",
      watts(drawn),
      holdingBack
        ? `the plan would save ${below(status.planned_watts + status.reserve_watts)}`
        : `${below(drawn)} below ${watts(status.always_on_watts)}` +
            (status.driver_would_add_watts ? `; ${watts(status.watts)} with a power driver` : ""),
    ),
    status.metered && meteredTile(status),
    tile(
      "cards",
      "Cards on",
      outOf(status.cards_on, status.cards_total),
      status.groups_total
        ? `and ${status.groups_on} of ${status.groups_total} groups`
        : `on ${count(topology.links.filter((link) => link.cards_on).length, "link")} of ${topology.links.length}`,
    ),
    tile(
      "routers",
      "Routers on",
      outOf(status.routers_on, status.routers_total),
      `${status.switches_connected} of ${status.switches_expected} switches connected`,
    ),
    tile(
      "load",
      "Busiest link",
      [
        percent(status.max_utilization),
        html("small", {}, ` ${overLimit ? "over " : ""}limit ${percent(status.utilization_limit)}`),
      ],
      busiest?.name ?? "no traffic",
      overLimit ? "bad" : "",
    ),
    tile(
      "period",
      "Period",
      status.period ?? "–",
      isKnown(status.next_period_seconds) ? `next in ${duration(status.next_period_seconds)}` : "",
    ),
  ];
}

export function planCaption({ plan, status }) {
  if (!plan) return "No plan yet, so everything stays awake.";
  const gap = isKnown(plan.summary.gap_percent)
    ? `, proven gap ${percent(plan.summary.gap_percent / 100, 1)}`
    : "";
  const reserve = status.reserve_watts ? `, less a reserve that is now ${watts(status.reserve_watts)}` : "";
  return `Plan ${plan.id} (${plan.engine}${gap}) saves ${percent(plan.summary.saving_percent / 100)} a day${reserve}. Choose a period to preview it.`;
}

/** A function that writes a Unix time in the controller's time zone. */
export function timeWriter({ timezone }) {
  const style = { weekday: "short", hour: "2-digit", minute: "2-digit" };
  let format;
  try {
    format = new Intl.DateTimeFormat("en-GB", { ...style, timeZone: timezone });
  } catch {
    // a zone that this browser does not know
    format = new Intl.DateTimeFormat("en-GB", { ...style, timeZone: "UTC", timeZoneName: "short" });
  }
  return (seconds) => format.format(seconds * 1000);
}

export function eventItems(events, writeTime) {
  if (!events.length) return html("li", { class: "muted" }, "Nothing has happened yet.");
  return [...events]
    .reverse()
    .map((event) =>
      html(
        "li",
        { class: event.level },
        html(
          "small",
          {},
          `${writeTime(event.time)} · ${event.kind.replaceAll("_", " ")}`,
          event.level !== "info" && html("strong", {}, ` · ${event.level}`),
        ),
        html("p", {}, event.message),
      ),
    );
}
