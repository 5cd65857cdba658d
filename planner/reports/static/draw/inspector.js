// The details of one router, link or demand, and the lists that lead to them.
import { html } from "./dom.js";
import { count, isKnown, percent, rate, watts } from "./format.js";
import { crosses } from "./frame.js";
import { stateBadge } from "./symbols.js";

const MOST_ROWS = 60;

const choose = (kind, name) => html("button", { class: "text", "data-kind": kind, "data-name": name }, name);

const facts = (...pairs) =>
  html(
    "dl",
    { class: "facts" },
    pairs.filter(Boolean).map(([term, value]) => [html("dt", {}, term), html("dd", {}, value)]),
  );

const hops = (path) =>
  html(
    "ol",
    { class: "hops" },
    path.map((name) => html("li", {}, choose("router", name))),
  );

// Ranks leave measurements out, or rows would swap places under the pointer.
const LISTS = {
  demand: {
    cells: (demand) => [
      demand.path.length ? count(demand.path.length - 1, "hop") : "no path",
      rate(demand.mbps),
    ],
    rank: (demand) => demand.expectedMbps,
  },
  link: {
    cells: (link) => [
      stateBadge(link.state),
      `${link.cardsOn}/${link.cardStates.length}`,
      link.cardsOn ? percent(link.utilization) : "–",
    ],
    rank: (link) => (link.cardStates.includes("failed") ? 1e9 : link.cardsOn),
  },
  router: {
    cells: (router) => [router.edge ? "edge" : "core", stateBadge(router.state)],
    rank: (router) => 2 * (router.state === "failed") + router.edge,
  },
};

export const mostNotableFirst = (kind, items) =>
  [...items].sort((a, b) => LISTS[kind].rank(b) - LISTS[kind].rank(a));

/** A table of routers, links or demands. */
export function itemList(kind, items) {
  if (!items.length) return html("p", { class: "muted" }, `No ${kind}s.`);
  const { cells } = LISTS[kind];
  const rows = items.slice(0, MOST_ROWS);
  return [
    html(
      "table",
      {},
      html(
        "tbody",
        {},
        rows.map((item) =>
          html(
            "tr",
            {},
            [choose(kind, item.name), ...cells(item)].map((cell) => html("td", {}, cell)),
          ),
        ),
      ),
    ),
    items.length > MOST_ROWS &&
      html("p", { class: "muted" }, `and ${count(items.length - MOST_ROWS, `more ${kind}`)}`),
  ];
}

const section = (title, kind, items) => items.length > 0 && [html("h3", {}, title), itemList(kind, items)];

/** The groups in the chassis or in one group, each with those within it. */
function groupTree(router, parent, actions) {
  const groups = router.groups.filter((group) => (group.parent ?? null) === parent);
  const item = (group) =>
    html(
      "li",
      { "data-group": group.name },
      html(
        "div",
        {},
        html("strong", {}, group.name),
        html("small", {}, `${watts(group.watts)}${group.pinned ? ", pinned" : ""}`),
        actions("group", { ...group, router: router.name }),
        stateBadge(group.state),
      ),
      group.why && html("small", {}, [group.why, group.note].filter(Boolean).join(" ")),
      groupTree(router, group.name, actions),
    );
  return groups.length > 0 && html("ul", { class: "groups" }, groups.map(item));
}

const DETAILS = {
  link: (link, frame) => [
    facts(
      ["Cards on", `${link.cardsOn} of ${link.cardStates.length} × ${rate(link.cardMbps)}`],
      link.cardsOn && [`${link.a} → ${link.b}`, rate(link.loadMbps[0])],
      link.cardsOn && [`${link.b} → ${link.a}`, rate(link.loadMbps[1])],
      link.cardsOn && ["Utilisation", `${percent(link.utilization)} (limit ${percent(frame.limit)})`],
      ...(link.cardNotes ?? []).map((note, card) => [
        `Card ${card + 1}`,
        [html("small", {}, `${note} `), stateBadge(link.cardStates[card])],
      ]),
    ),
    link.bypass && [html("h3", {}, "Bypass if it is cut"), hops(link.bypass)],
    section(
      "Demands on it",
      "demand",
      mostNotableFirst(
        "demand",
        frame.demands.filter((demand) => crosses(demand.path, link)),
      ),
    ),
  ],
  router: (router, frame, actions) => [
    isKnown(router.metered_watts) &&
      facts(
        ["Metered now", watts(router.metered_watts)],
        ["Metered, all on", isKnown(router.baseline_watts) ? watts(router.baseline_watts) : "not yet"],
      ),
    router.groups?.length > 0 && [html("h3", {}, "Power groups"), groupTree(router, null, actions)],
    section(
      "Links",
      "link",
      frame.links.filter((link) => link.a === router.name || link.b === router.name),
    ),
    section(
      "Demands from, to or through it",
      "demand",
      mostNotableFirst(
        "demand",
        frame.demands.filter((demand) => demand.path.includes(router.name)),
      ),
    ),
  ],
  demand: (demand, frame) => [
    html("div", { class: "why" }, demand.path.length ? hops(demand.path) : "It has no path now."),
    isKnown(demand.mbps) && facts([frame.live ? "Measured rate" : "Planned rate", rate(demand.mbps)]),
    section(
      "Links on its path",
      "link",
      demand.path.flatMap((_, hop) =>
        frame.links.filter((link) => crosses(demand.path.slice(hop, hop + 2), link)),
      ),
    ),
  ],
};

export const itemDetails = (kind, item, frame, actions) => [
  html(
    "div",
    { class: "heading" },
    html("h2", {}, html("span", { class: "muted" }, `${kind} `), item.name),
    item.state && stateBadge(item.state),
    html("button", { "data-close": "", "aria-label": "Close the details" }, "×"),
  ),
  item.why && html("p", { class: "why" }, item.why),
  actions(kind, item),
  DETAILS[kind](item, frame, actions),
];
