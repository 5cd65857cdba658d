// Keeps a copy of the controller's state fresh.
import { call } from "./api.js";

const MOST_EVENTS = 100;

// Each read costs the controller time in step with its demands, so a large network is read less often.
const pauseMs = (state) => Math.min(1000 + (state?.traffic.demands.length ?? 0), 10000);

export class Feed {
  /** `onState` gets {status, topology, traffic, pins, events, power, plan}, and `onError` an ApiError. */
  constructor(onState, onError) {
    Object.assign(this, { onState, onError, polls: 0, state: null });
    document.addEventListener("visibilitychange", () => document.hidden || this.refresh());
  }

  /** Reads now, and then again and again. The answer to an older read is dropped. */
  async refresh() {
    clearTimeout(this.timer);
    const poll = (this.polls += 1);
    const outcome = await this.read().catch((error) => error);
    if (poll !== this.polls) return;
    this.state = outcome instanceof Error ? null : outcome;
    if (outcome.status !== 401 && !document.hidden)
      this.timer = setTimeout(() => this.refresh(), pauseMs(this.state));
    if (this.state) this.onState(this.state);
    else this.onError(outcome);
  }

  async read() {
    const before = this.state;
    const status = await call("GET", "status");
    const samePlan = before?.status.database === status.database && (before.plan?.id ?? null) === status.plan_id;
    const [topology, traffic, pins, { events }, { points }, plan] = await Promise.all([
      call("GET", "topology"),
      call("GET", "traffic"),
      call("GET", "pins"),
      call("GET", `events?limit=${MOST_EVENTS}`),
      call("GET", "power"),
      samePlan ? before.plan : status.plan_id === null ? null : call("GET", "plan"),
    ]);
    return { status, topology, traffic, pins, events, power: points, plan };
  }
}
