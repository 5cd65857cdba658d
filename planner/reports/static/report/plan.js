// The plan report's map and timeline.
import { Chart } from "../draw/chart.js";
import { byId, onClick, render } from "../draw/dom.js";
import { Explorer } from "../draw/explorer.js";
import { plannedDay, plannedFrame } from "../draw/planned.js";
import { dayChart, periodButtons } from "../draw/timeline.js";

const reportedPlan = JSON.parse(byId("data").textContent);
const reportedDay = plannedDay(reportedPlan);
const explorer = new Explorer();
const timeline = new Chart(byId("day-chart"));

function showPeriod(index) {
  explorer.show(plannedFrame(reportedPlan, index));
  timeline.show(dayChart(reportedDay, index));
  render(byId("map-title"), `Network as planned: ${reportedPlan.periods[index].name}`);
  render(byId("periods"), periodButtons(reportedDay, index));
}

onClick(byId("periods"), "[data-period]", ({ period }) => showPeriod(Number(period)));
showPeriod(0);
