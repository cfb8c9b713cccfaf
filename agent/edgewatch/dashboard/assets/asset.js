// One asset's present: its condition, alarms and figures.

import { pathOf } from "./api.js";
import { byId, fill, make, say } from "./dom.js";
import {
  age, amount, badge, duration, isOld, lastWord, number, prose, score, zonedDate,
} from "./words.js";

const WHY_OLD = {
  offline: "The gateway is offline.",
  stale: "The gateway's next report is overdue.",
  unknown: "Its present condition is not known.",
  waiting: "Waiting for the gateway's next report, to be sure that this still holds.",
};

export function showAsset(asset) {
  byId("asset").classList.toggle("old", isOld(asset));
  byId("machine").hidden = !asset.asset;
  const gateway = make("span.quiet", asset.asset ? `on ${asset.gateway}` : "gateway");
  fill(byId("heading"), [
    make("h2", asset.asset ?? asset.gateway, " ", gateway),
    badge(asset.condition),
  ]);
  fill(byId("notes"), notes(asset).map((text) => make("p.note", text)));
  fill(byId("alarms"), asset.alarm_states.map((alarm) => alarmCard(asset, alarm)));
  fill(byId("figures"), [scoreCard(asset), lifeCard(asset), machineCard(asset)]);
  const print = [
    asset.model && `Model ${asset.model}`,
    asset.software && `edgewatch ${asset.software}`,
    `Times are in ${Intl.DateTimeFormat().resolvedOptions().timeZone}`,
  ];
  say(byId("small-print"), print.filter(Boolean).join(" · "));
}

function notes(asset) {
  const { clock_error: error, hold } = asset;
  return [
    isOld(asset) && `${WHY_OLD[asset.condition]} ${lastWord(asset)}.`,
    hold && `Taken out of service by ${hold.by}: ${hold.reason}. Its alarms are held back.`,
    error &&
      `The gateway's clock is ${duration(Math.abs(error))} ${error > 0 ? "ahead" : "behind"}, ` +
        "so the times of its alarms and trends may be wrong.",
  ].filter(Boolean);
}

function alarmCard(asset, alarm) {
  const tone = ["returned", "shelved"].includes(alarm.state) ? alarm.state : alarm.severity;
  const { shelf } = alarm;
  const badges = [badge(tone), tone === "shelved" && alarm.active && badge(alarm.severity)];
  // Without the word, "limit 1.05" would read as the limit's level.
  const evidence = alarm.evidence.map((item) =>
    make("li", [item.channel, item.monitor, `score ${score(item.score)}`].filter(Boolean).join(" · ")),
  );
  return make(
    `section.card.alarm.${tone}`,
    make(
      "div",
      make("div.title", badges, make("h3", alarm.alarm), make("span.quiet", standing(alarm))),
      shelf && make("p.quiet", shelving(shelf)),
      alarm.message && make("p", prose(alarm.message)),
      evidence.length > 0 && make("ul.evidence", evidence),
    ),
    asset.asset && make("div.buttons", buttons(asset, alarm)),
  );
}

const shelving = ({ until, by, reason }) => `Shelved until ${zonedDate(until)}, by ${by}: ${reason}`;

function standing({ state, active, since, shelf, acknowledged_by: by }) {
  if (shelf && active) return `still stands, since ${zonedDate(since)}`;
  if (shelf) return since === null ? "has not come on" : `ended ${zonedDate(since)}`;
  if (state === "returned") return `ended ${zonedDate(since)}, not acknowledged`;
  if (state === "latched") return `ended ${zonedDate(since)}, latched until acknowledged`;
  const seen = state === "acknowledged" ? `acknowledged by ${by}` : "not acknowledged";
  return `since ${zonedDate(since)}, ${seen}`;
}

function buttons(asset, { alarm, state }) {
  const disabled = ["offline", "unknown"].includes(asset.condition);
  const button = (selector, label, command) => {
    const made = make(selector, label, { disabled });
    Object.assign(made.dataset, { path: pathOf(asset), command, alarm });
    return made;
  };
  if (state === "shelved") return [button("button", "Unshelve", "unshelve")];
  return [
    state !== "acknowledged" && button("button.primary", "Acknowledge", "ack"),
    button("button", "Shelve…", "shelve"),
  ];
}

const figure = (label, value, ...remarks) =>
  make(
    "section.card.figure",
    make("h3", label),
    make("p.value", value),
    remarks.filter(Boolean).map((remark) => make("p.quiet", prose(remark))),
  );

function scoreCard(asset) {
  if (asset.score !== null) return figure("Score", score(asset.score), "1 is the limit of normal");
  const why = !asset.model ? "no model yet" : asset.warming_up ? "warming up" : "not judged now";
  return figure("Score", "–", why);
}

function lifeCard({ rul, rul_low: low, rul_high: high, unit, life }) {
  const reached = amount(life.trend_reached_in, unit, 2);
  const hint =
    life.trend_channel &&
    `at this rate, ${life.trend_channel} reaches its limit in ${reached}`;
  const interval = rul !== null && `90% between ${number(low, 2)} and ${amount(high, unit, 2)}`;
  const value = rul === null ? "–" : amount(rul, unit, 2);
  return figure("Remaining life", value, interval, life.reason, hint);
}

function machineCard({ operating, learned, life, unit, last_condition: last }) {
  const state = last === "no_data" || !operating ? "–" : operating;
  return figure(
    "Machine",
    state.charAt(0).toUpperCase() + state.slice(1),
    life.age !== null && `age ${age(life.age, unit)}`,
    learned !== null && `learning: ${Math.floor(learned * 100)}% done`,
  );
}
