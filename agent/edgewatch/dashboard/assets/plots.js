// A small plot for each score and channel. Plotly reads markup in labels, so it is given no names.

import { byId, make } from "./dom.js";
import { amount } from "./words.js";

const GAP_STEPS = 4; // a longer silence breaks the line
const FEWEST_STEPS = 5; // on a trend's axis
const SHOWS_SECONDS = 150; // a shorter plot has seconds in its labels, so fewer fit
const CONFIG = { displayModeBar: false, responsive: true, showTips: false, doubleClick: "autosize" };
const touch = matchMedia("(pointer: coarse)");
const dark = matchMedia("(prefers-color-scheme: dark)");

let library; // loaded with the first plot, so that the fleet shows without it
let shownView;
const panels = new Map(); // by key

// An asset may have a hundred channels, so only the plots in sight are drawn.
const sight = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    const panel = panels.get(target.dataset.key);
    if (panel) draw(Object.assign(panel, { inSight: isIntersecting }));
  }
}, { rootMargin: "200px" });

export function showPlots(asset, traces, { view, marks, live, step }) {
  const wanted = series(asset, traces);
  const keys = JSON.stringify([view, wanted.map((each) => each.key)]);
  if (keys !== shownView) arrange(wanted);
  shownView = keys;
  const newest = Math.max(...traces.map(({ time }) => time.at(-1)));
  // A live plot that has stopped shows its silence, in steps so as not to redraw all the time.
  // A trend's point is dated by the start of its minute or hour.
  const end = live ? Math.max(newest, Math.floor(asset.now / 10) * 10) : newest + step;
  const shortest = live ? 10 : FEWEST_STEPS * step;
  const start = Math.min(end - shortest, ...traces.map(({ time }) => time[0]));
  for (const each of wanted) {
    const panel = panels.get(each.key);
    const last = each.trace.mean.at(-1);
    panel.latest.textContent = live ? amount(last, each.unit, each.digits ?? 4) : (each.unit ?? "");
    const version = JSON.stringify([start, end, last, marks, dark.matches]);
    draw(Object.assign(panel, each, { start, end, marks, version }));
  }
}

function series(asset, traces) {
  const scores = new Map(traces.filter((t) => t.part === "scores").map((t) => [t.name, t]));
  const units = new Map(asset.traces.map((t) => [`${t.part}/${t.name}`, t.unit]));
  const [score, life] = [scores.get("score"), scores.get("rul")];
  return [
    score && { key: "score", title: "Score", trace: score, limit: 1 },
    life && { key: "life", title: "Remaining life", trace: life, unit: asset.unit, digits: 2 },
    ...traces
      .filter((trace) => trace.part === "channels")
      .map((trace) => {
        const key = `channels/${trace.name}`;
        return { key, title: trace.name, trace, unit: units.get(key) };
      }),
  ].filter(Boolean);
}

function arrange(wanted) {
  sight.disconnect();
  for (const { canvas } of panels.values()) window.Plotly?.purge(canvas);
  panels.clear();
  const cards = wanted.map(({ key, title }) => {
    const latest = make("span.latest");
    const canvas = make("div.canvas", { role: "img", ariaLabel: `Plot of ${title}` });
    canvas.dataset.key = key;
    panels.set(key, { canvas, latest });
    sight.observe(canvas);
    return make("figure.card", make("figcaption", make("b", title), latest), canvas);
  });
  byId("plots").replaceChildren(...cards);
}

async function draw(panel) {
  if (!panel.inSight || !(await loadLibrary())) return;
  if (!panel.canvas.isConnected || panel.zoomed || panel.drawn === panel.version) return;
  panel.drawn = panel.version;
  const style = getComputedStyle(document.body);
  const colour = (name) => style.getPropertyValue(`--${name}`);
  await Plotly.react(panel.canvas, lines(panel.trace, colour), layout(panel, colour), CONFIG);
  panel.canvas.removeAllListeners?.("plotly_relayout");
  panel.canvas.on?.("plotly_relayout", (change) => {
    // New points would undo a zoom, so a plot holds still until it is double-clicked.
    if (change["xaxis.autorange"]) Object.assign(panel, { zoomed: false, drawn: null });
    else panel.zoomed ||= Object.keys(change).some((key) => key.includes("axis.range"));
  });
}

function loadLibrary() {
  library ??= new Promise((resolve) => {
    const onerror = ({ target }) => {
      target.remove();
      library = null;
      resolve(false);
    };
    document.head.append(make("script", { src: "plotly.js", onload: resolve, onerror }));
  });
  return library;
}

/** The band from minimum to maximum, so that no spike is lost, and the mean on top. */
function lines({ time, min, mean, max }, colour) {
  const line = { x: [], y: [] };
  const band = { x: [], y: [] };
  const lone = { x: [], y: [] };
  for (const run of runs(time)) {
    const back = [...run].reverse();
    line.x.push(...run.map((i) => local(time[i])), null);
    line.y.push(...run.map((i) => mean[i]), null);
    band.x.push(...[...run, ...back].map((i) => local(time[i])), null);
    band.y.push(...run.map((i) => max[i]), ...back.map((i) => min[i]), null);
    if (run.length === 1) {
      lone.x.push(local(time[run[0]]));
      lone.y.push(mean[run[0]]);
    }
  }
  const marker = { color: colour("accent"), size: 5 };
  const hovertemplate = "%{y:.5~g}<extra></extra>";
  return [
    { ...band, mode: "none", fill: "toself", fillcolor: colour("band"), hoverinfo: "skip" },
    { ...line, mode: "lines", line: { color: colour("accent"), width: 1.5 }, hovertemplate },
    { ...lone, mode: "markers", marker, cliponaxis: false, hoverinfo: "skip" },
  ];
}

/** The points' indices, cut where the asset fell silent. */
function runs(times) {
  const steps = times.slice(1).map((time, i) => time - times[i]).sort((a, b) => a - b);
  const longest = Math.max(GAP_STEPS * steps[Math.floor(steps.length / 2)], 2);
  const found = [];
  times.forEach((time, i) => {
    if (i === 0 || time - times[i - 1] > longest) found.push([]);
    found.at(-1).push(i);
  });
  return found;
}

/** Plotly knows no time zones, so it is given the local time as if that were UTC. */
function local(epochSeconds) {
  const offset = new Date(epochSeconds * 1000).getTimezoneOffset() * 60;
  return new Date((epochSeconds - offset) * 1000).toISOString().slice(0, -1);
}

function layout({ start, end, marks, limit }, colour) {
  const axis = {
    gridcolor: colour("line"), zeroline: false, fixedrange: touch.matches, ticklabelstandoff: 4,
  };
  const rule = (dash) => ({ type: "line", line: { color: colour("critical"), width: 1, dash } });
  const shapes = marks.filter((mark) => mark >= start).map(local).map((x) => ({
    ...rule("dot"), yref: "paper", x0: x, x1: x, y0: 0, y1: 1,
  }));
  if (limit) shapes.push({ ...rule("dash"), xref: "paper", x0: 0, x1: 1, y0: limit, y1: limit });
  const range = [start, end].map(local);
  return {
    margin: { l: 42, r: 10, t: 6, b: 26 },
    font: { family: "system-ui, sans-serif", size: 11, color: colour("quiet") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    hovermode: "x",
    dragmode: touch.matches ? false : "zoom", // a finger on a plot must scroll the page
    shapes,
    xaxis: {
      ...axis, type: "date", range, nticks: end - start < SHOWS_SECONDS ? 3 : 5, showgrid: false, tickangle: 0,
      hoverformat: "%-d %b %H:%M:%S",
      tickformatstops: [
        { dtickrange: [null, 59e3], value: "%H:%M:%S" },
        { dtickrange: [59e3, 864e5 - 1], value: "%H:%M" },
        { dtickrange: [864e5 - 1, null], value: "%-d %b" },
      ],
    },
    yaxis: { ...axis, nticks: 5, automargin: true, rangemode: limit ? "tozero" : "normal" },
  };
}
