// Joins the feed to the page.
import { Chart } from "../draw/chart.js";
import { byId, html, onClick, render } from "../draw/dom.js";
import { Explorer } from "../draw/explorer.js";
import { plannedDay, plannedFrame } from "../draw/planned.js";
import { dayChart, periodButtons } from "../draw/timeline.js";
import { forgetToken, storeToken, storedToken } from "./api.js";
import { Controls, pinButtons } from "./controls.js";
import { Feed } from "./feed.js";
import { daySoFar, liveFrame } from "./live.js";
import { eventItems, headline, notice, planCaption, roleText, statusNotices, tiles, timeWriter } from "./panels.js";

let state = null;
let preview = null; // the name of the period shown in place of the live network

const feed = new Feed(showState, showError);
const controls = new Controls(() => feed.refresh());
const explorer = new Explorer((kind, item) => pinButtons(kind, item, state.pins));
const chart = new Chart(byId("day-chart"));

function showState(latest) {
  state = latest;
  const { status } = state;
  const writeTime = timeWriter(status.clock);
  document.body.className = "";
  byId("sign-out").hidden = !storedToken();
  showHeadline(...headline(state));
  render(byId("network"), status.network);
  render(byId("role"), roleText(status));
  render(
    byId("clock"),
    `${writeTime(status.clock.now)} ${status.clock.timezone}`,
    status.clock.speed !== 1 && ` · clock ×${Math.round(status.clock.speed)}`,
  );
  render(byId("notices"), controls.notices(), statusNotices(status));
  render(byId("tiles"), tiles(state));
  render(byId("events"), eventItems(state.events, writeTime));
  controls.show(status);
  showNetwork();
}

function showNetwork() {
  const { status, plan } = state;
  const day = plan ? plannedDay(plan) : { alwaysOnW: status.always_on_watts, periods: [] };
  const indexOf = (name) => day.periods.findIndex((period) => period.name === name);
  const chosen = indexOf(preview);
  explorer.show(chosen < 0 ? liveFrame(state) : plannedFrame(plan, chosen));
  byId("map").parentElement.classList.toggle("previewing", chosen >= 0);
  render(
    byId("map-title"),
    chosen < 0
      ? "Live network"
      : [`Preview of ${preview} as planned `, html("button", { class: "text" }, "Back to live")],
  );
  render(byId("plan-caption"), planCaption(state));
  render(byId("periods"), periodButtons(day, chosen, indexOf(status.period)));
  chart.show(dayChart(day, chosen, daySoFar(state)));
}

function showHeadline(tone, text) {
  byId("headline").className = `pill ${tone}`;
  render(byId("headline"), text);
  document.title = `${text} · GreenTE`;
}

function showError(error) {
  if (error.status === 401) return askForToken();
  document.body.className = state ? "stale" : "empty";
  showHeadline("error", "No contact");
  const since =
    state && ` What is shown dates from ${timeWriter(state.status.clock)(state.status.clock.now)}.`;
  render(
    byId("notices"),
    notice("error", "No live data:", `${error.message}.`, since, " Trying again."),
    controls.notices(),
  );
}

function askForToken() {
  state = null;
  document.body.className = "locked";
  showHeadline("", "Signed out");
  render(byId("token-error"), storedToken() && "That token is wrong.");
  forgetToken();
  byId("token").focus();
}

function showPreview(name) {
  preview = name === preview ? null : name;
  showNetwork();
}

onClick(byId("periods"), "[data-period]", ({ period }) => showPreview(state.plan.periods[period].name));
onClick(byId("map-title"), "button", () => showPreview(null));
byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  storeToken(byId("token").value.trim());
  byId("token").value = "";
  feed.refresh();
});
byId("sign-out").addEventListener("click", () => {
  forgetToken();
  location.reload();
});
feed.refresh();
