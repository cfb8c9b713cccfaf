// What only the gateway knows: its trends and events. Each is asked for again when it may differ.

import { call, pathOf } from "./api.js";
import { byId, fill, make, say } from "./dom.js";
import { showPlots } from "./plots.js";
import { date, duration, prose } from "./words.js";

const TRENDS_SECONDS = 300;
const EVENTS_SECONDS = 300;
const RETRY_SECONDS = 10;
const EVENTS_SHOWN = 12;
const IDLE_COMMANDS = ["command", "refusals"]; // listed apart, or they would crowd out the alarms

class Question {
  constructor(seconds) {
    this.seconds = seconds;
  }

  /** Keeps `answer` or `problem` current. A new `occasion` asks again at once. */
  pose(path, occasion, answered) {
    if (path !== this.path) Object.assign(this, { path, answer: null, problem: null, due: 0 });
    if (occasion === this.occasion && Date.now() < this.due) return;
    const turn = Symbol();
    Object.assign(this, { occasion, turn, due: Infinity });
    const settle = (outcome, seconds) => {
      if (turn !== this.turn) return;
      Object.assign(this, outcome, { due: Date.now() + seconds * 1000 });
      answered();
    };
    call(path).then(
      (answer) => settle({ answer, problem: null }, this.seconds),
      (error) => settle({ problem: error.message }, RETRY_SECONDS),
    );
  }
}

const trends = new Question(TRENDS_SECONDS);
const events = new Question(EVENTS_SECONDS);

export function showPast(asset, period, redraw) {
  const path = pathOf(asset);
  const occasion = JSON.stringify([asset.condition, asset.alarm_states]);
  events.pose(`${path}/events`, occasion, redraw);
  const history = events.answer?.events ?? [];
  showEvents(history, events.problem);

  const live = period === "live";
  if (!live) trends.pose(`${path}/trends/${period}`, asset.condition, redraw);
  const traces = live ? asset.traces : (trends.answer?.traces ?? []);
  const raised = history.filter(
    ({ type, alarm, time }) => type === "raised" && alarm !== "test" && time !== null,
  );
  // Live points are dated by the dashboard's clock, and all else by the gateway's.
  const marks = raised.map((event) => event.time - (live ? (asset.clock_error ?? 0) : 0));
  showPlots(asset, traces, { view: `${path}/${period}`, marks, live, step: trends.answer?.step });
  say(byId("plots-note"), live ? liveNote(traces) : trendsNote(traces));
}

const liveNote = (traces) =>
  traces.every(({ part }) => part !== "channels") &&
  "No readings have come since the dashboard started.";

function trendsNote(traces) {
  if (trends.problem) return `The trends are kept on the gateway. ${trends.problem}`;
  if (!trends.answer) return "Asking the gateway…";
  if (!traces.length) return "The gateway has no trends of this asset yet.";
  const { covers_only: seconds, step } = trends.answer;
  const point = step === 60 ? "a minute" : "an hour";
  return seconds && `The trends cover only ${duration(seconds)} so far. Each point is ${point}.`;
}

function showEvents(history, problem) {
  const commands = history.filter(({ type }) => IDLE_COMMANDS.includes(type));
  const lines = eventLines(history.filter((event) => !commands.includes(event)));
  const remark = problem ?? (!lines.length && (events.answer ? "None lately." : "Asking…"));
  fill(byId("events"), [remark && make("p.quiet", prose(remark)), ...lines]);

  const fold = byId("other-events");
  fold.hidden = !commands.length;
  say(fold.firstElementChild, `Commands that were refused or changed no alarm (${commands.length})`);
  fill(fold.lastElementChild, eventLines(commands));
}

const eventLines = (history) =>
  history.slice(0, EVENTS_SHOWN).map((event) =>
    make(
      "p.event",
      make("time.quiet", date(event.time)),
      make("b", [event.alarm, event.type?.replaceAll("_", " ")].filter(Boolean).join(" ")),
      make("span", prose(event.message)),
    ),
  );
