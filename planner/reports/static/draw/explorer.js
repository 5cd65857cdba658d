// The map with its side panel: what is chosen in one shows in both. Its markup is templates/explorer.html.
import { byId, onClick, render } from "./dom.js";
import { chosenItem } from "./frame.js";
import { itemDetails, itemList, mostNotableFirst } from "./inspector.js";
import { NetworkMap } from "./map.js";
import { mapLegend } from "./symbols.js";

const RARER_STATES = ["waking", "failed", "draining", "shut", "maintenance", "pinned"];

export class Explorer {
  /** `actions(kind, item)` gives the buttons to show with a live router, link or group. */
  constructor(actions = () => null) {
    Object.assign(this, { actions, selection: null, listed: "demand" });
    this.map = new NetworkMap(byId("map"), (selection) => this.select(selection));
    onClick(byId("inspector"), "[data-kind]", ({ kind, name }) => this.select({ kind, name }));
    onClick(byId("inspector"), "[data-close]", () => this.select(null));
    onClick(byId("finder"), "[data-list]", ({ list }) => {
      this.listed = list;
      this.select(null);
    });
    byId("search").addEventListener("input", () => this.select(null));
    document.addEventListener("keydown", (event) => event.key === "Escape" && this.select(null));
  }

  select(selection) {
    this.selection = selection;
    byId("inspector").scrollTop = 0;
    if (this.frame) this.show(this.frame);
  }

  show(frame) {
    this.frame = frame;
    this.map.show(frame, this.selection);
    const items = [...frame.links, ...frame.routers];
    const seen = new Set(
      items.flatMap((item) => [item.state, item.pinned && "pinned", ...(item.cardStates ?? [])]),
    );
    if (frame.live) seen.add("waking").add("failed");
    render(byId("map-legend"), mapLegend(RARER_STATES.filter((state) => seen.has(state))));

    const item = chosenItem(frame, this.selection);
    byId("finder").hidden = Boolean(item);
    render(byId("inspector"), item ? this.details(item) : this.list());
  }

  details(item) {
    const { kind } = this.selection;
    return itemDetails(kind, item, this.frame, this.frame.live ? this.actions : () => null);
  }

  list() {
    for (const tab of document.querySelectorAll("[data-list]"))
      tab.setAttribute("aria-pressed", tab.dataset.list === this.listed);
    const wanted = byId("search").value.trim().toLowerCase();
    const found = this.frame[`${this.listed}s`].filter((item) => item.name.toLowerCase().includes(wanted));
    return itemList(this.listed, mostNotableFirst(this.listed, found));
  }
}
