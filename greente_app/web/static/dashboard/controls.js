// Everything on the dashboard that changes the network: mode, wake-all, replan and pins.
import { byId, html, onClick } from "../draw/dom.js";
import { wattHours } from "../draw/format.js";
import { call } from "./api.js";
import { notice } from "./panels.js";

const JOB_POLL_MS = 400;

export class Controls {
  /** `onChange` is called when there is something new to show. */
  constructor(onChange) {
    Object.assign(this, { onChange, job: null, outcome: null });
    onClick(byId("modes"), "[data-mode]", ({ mode }) =>
      this.act("The mode was not changed:", () => call("PUT", "mode", { mode })),
    );
    byId("wake-all").addEventListener("click", () =>
      this.act("Nothing was woken:", () => call("POST", "wake-all")),
    );
    byId("replan").addEventListener("click", () => byId("replan-dialog").showModal());
    byId("replan-cancel").addEventListener("click", () => byId("replan-dialog").close());
    byId("replan-form").addEventListener("submit", (event) =>
      this.act("The replan failed:", () => this.replan(new FormData(event.target))),
    );
    onClick(byId("inspector"), "[data-pin]", (change) =>
      this.act("The pins were not changed:", () => changePins(change)),
    );
    onClick(byId("notices"), "[data-dismiss]", () => this.act("", async () => {}));
  }

  async act(failure, action) {
    this.outcome = null;
    await action().catch((error) => (this.outcome = ["error", failure, error.message]));
    this.onChange();
  }

  async replan(form) {
    const number = (name) => (form.get(name) === "" ? null : Number(form.get(name)));
    try {
      this.job = await call("POST", "replan", {
        engine: form.get("engine") || null,
        gamma: number("gamma"),
        time_limit: number("time_limit"),
      });
      this.onChange();
      while (this.job.state === "queued" || this.job.state === "running") {
        await new Promise((resolve) => setTimeout(resolve, JOB_POLL_MS));
        this.job = await call("GET", `jobs/${this.job.id}`);
      }
      const { state, error, changed, energy_wh: energy } = this.job;
      if (state === "failed") throw new Error(error);
      this.outcome = [
        "done",
        changed ? "Replanned:" : "Replanned, with no change:",
        `${wattHours(energy)} a day (modelled).`,
      ];
    } finally {
      this.job = null;
    }
  }

  show(status) {
    for (const button of byId("modes").children)
      button.setAttribute("aria-pressed", button.dataset.mode === status.mode);
    const job = this.job ?? status.job;
    const standsBy = status.role === "standby";
    for (const button of [...byId("modes").children, byId("wake-all")]) button.disabled = standsBy;
    byId("replan").disabled = standsBy || Boolean(this.job);
    byId("job").hidden = !job;
    if (!job) return;
    byId("job-text").textContent =
      job.state === "queued" ? "Replan queued" : `Planning: ${job.progress || job.reason}`;
    byId("job-progress").value = job.elapsed_seconds / job.time_limit;
  }

  notices() {
    return this.outcome
      ? [notice(...this.outcome, " ", html("button", { class: "text", "data-dismiss": "" }, "Dismiss"))]
      : [];
  }
}

/** Reads the pins afresh, so that a change made elsewhere since the last poll is kept. */
async function changePins({ pin: list, target, router, wanted }) {
  const { configured, ...pins } = await call("GET", "pins");
  const changed = (names, isHere) => [
    ...names.filter((name) => name !== target),
    ...(isHere && wanted === "true" ? [target] : []),
  ];
  if (list === "groups") pins.groups = { ...pins.groups, [router]: changed(pinnedGroups(pins, router), true) };
  else
    for (const rival of list === "routers" ? [list] : ["links", "maintenance"])
      pins[rival] = changed(pins[rival], rival === list);
  await call("PUT", "pins", pins);
}

const pinnedGroups = (pins, router) => new Map(Object.entries(pins.groups)).get(router) ?? [];

function groupPinButton({ router, name, pinned }, pins) {
  const isSet = pinnedGroups(pins, router).includes(name);
  const change = { "data-pin": "groups", "data-router": router, "data-target": name, "data-wanted": String(!isSet) };
  return (isSet || !pinned) && html("button", { class: "text", ...change }, isSet ? "Unpin" : "Keep awake");
}

export function pinButtons(kind, item, pins) {
  if (kind === "demand") return null;
  if (kind === "group") return groupPinButton(item, pins);
  const lists = kind === "router" ? ["routers"] : ["links", "maintenance"];
  const setHere = lists.some(
    (list) => pins[list].includes(item.name) && !pins.configured[list].includes(item.name),
  );
  if ((item.pinned || item.maintenance) && !setHere)
    return html("p", { class: "actions muted" }, "This is set in the controller's config.");
  const labels = {
    routers: ["Keep awake", "Unpin"],
    links: ["Keep awake", "Unpin"],
    maintenance: ["Drain for maintenance", "Return to service"],
  };
  return html(
    "p",
    { class: "actions" },
    lists.map((list) => {
      const isSet = pins[list].includes(item.name);
      return html(
        "button",
        { "data-pin": list, "data-target": item.name, "data-wanted": String(!isSet) },
        labels[list][Number(isSet)],
      );
    }),
  );
}
