// The buttons on an alarm.

import { call } from "./api.js";
import { byId, say } from "./dom.js";

const TOAST_SECONDS = 6;
let toastTimer;

export function wireButtons() {
  const dialog = byId("shelve");
  const form = dialog.querySelector("form");
  let shelving;

  byId("alarms").addEventListener("click", ({ target, detail: clicks }) => {
    if (clicks > 1) return; // by then, another button may have moved under the pointer
    const { path, command, alarm } = target.dataset;
    if (command === "shelve") {
      shelving = { path, alarm };
      form.reset();
      form.elements.by.value = localStorage.getItem("name") ?? "";
      byId("shelve-title").textContent = `Shelve ${alarm}`;
      dialog.showModal();
    } else if (command) {
      send(path, command, { alarm });
    }
  });
  form.elements.cancel.addEventListener("click", () => dialog.close());
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    dialog.close();
    const { seconds, reason, by } = Object.fromEntries(new FormData(form));
    localStorage.setItem("name", by);
    send(shelving.path, "shelve", { alarm: shelving.alarm, seconds: Number(seconds), reason });
  });
  byId("toast").addEventListener("click", () => toast(""));
}

async function send(path, command, fields) {
  toast("Sending…");
  try {
    const body = { ...fields, by: localStorage.getItem("name") };
    toast((await call(`${path}/${command}`, { body })).message);
    toastTimer = setTimeout(() => toast(""), TOAST_SECONDS * 1000);
  } catch (error) {
    toast(`That did not work. ${error.message}`); // it stays until it is tapped
  }
}

function toast(text) {
  clearTimeout(toastTimer);
  say(byId("toast"), text);
}
