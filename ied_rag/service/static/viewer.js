// The page of EEG: where it is, how it is shown, and the reader's cursor on it.
import { mark } from "./decisions.js";
import { $, fill, h, surface } from "./dom.js";
import { fetchPage } from "./pages.js";
import { current, on, study } from "./study.js";
import { DECISION_COLOURS, drawTimeline } from "./timeline.js";
import { drawTraces, LABELS_WIDTH } from "./traces.js";
import { clock, kindName, moment, parseClock } from "./wording.js";

const canvas = $("eeg");
let [start, page, cursor, loading] = [0, null, null, false];

export const setting = (name) => Number($(name).value);
export const pixelsPerSecond = () => (canvas.clientWidth - LABELS_WIDTH) / setting("seconds");
export const turn = (seconds) => goTo(start + seconds);
export const centreOn = (time) => goTo(startAround(time));
const startAround = (time) => time - setting("seconds") / 2;
const allowed = (time) => Math.max(0, Math.min(Math.round(time), Math.ceil(study.findings.duration - setting("seconds"))));
const pageAt = (time) =>
  fetchPage(study.id, { start: time, seconds: setting("seconds"), montage: $("montage").value, low: setting("low"), high: setting("high") });

/** One request at a time: a held key skips the pages that could not have been shown anyway. */
export async function goTo(time) {
  start = allowed(time);
  drawTimeline(start, setting("seconds"));
  if (loading) return;
  loading = true;
  try {
    for (let shown = null; shown !== pageAt(start); ) {
      shown = pageAt(start);
      const id = study.id;
      const arrived = await shown;
      page = id === study.id ? arrived : null;
      draw();
    }
  } catch (error) {
    page = null; // The old traces must not pass for the new event's.
    draw();
    throw error;
  } finally {
    loading = false;
  }
  const order = study.groups.flat();
  const next = order[order.indexOf(current()) + 1];
  for (const ahead of [start + page.seconds, start - page.seconds, next ? startAround(moment(next)) : start]) pageAt(allowed(ahead));
}

function draw() {
  if (!page) return surface(canvas);
  const visible = (item) => item.onset <= page.start + page.seconds && item.onset + item.duration >= page.start;
  const events = [...study.events.values()].filter(visible);
  const spans = events.map((event) => ({ ...event, bar: true, colour: DECISION_COLOURS[event.decision ?? "open"] }));
  const peak = current()?.measured.peak;
  if (peak) spans.push({ onset: peak - 0.15, duration: 0.3, colour: "rgb(255 200 60 / 20%)" });
  if (cursor) spans.push({ ...cursor, colour: `rgb(43 108 212 / ${cursor.duration ? 15 : 100}%)` });
  const { places, marks, skipped, set_aside: setAside = [] } = study.findings;
  const aside = setAside.map((item) => ({ ...item, label: "set aside: as an event that a reader rejected" }));
  const notes = [...places, ...marks, ...aside, ...skipped.map((item) => ({ ...item, label: item.reason }))].filter(visible);
  notes.sort((first, second) => first.onset - second.onset);
  const view = { start: page.start, seconds: page.seconds, sensitivity: setting("sensitivity") };
  drawTraces(canvas, page, { ...view, labels: true, spans, notes, pointers: peak ? [peak] : [] });
  canvas.ariaLabel = `EEG from ${clock(page.start)}, negative up: ${page.rows.map((row) => row.name).join(" ")}`;
  if (document.activeElement !== $("position")) $("position").value = clock(page.start);
  const began = study.findings.started && new Date(`${study.findings.started.slice(0, 19)}Z`);
  $("clock").textContent = began ? `clock ${new Date(+began + page.start * 1000).toISOString().slice(11, 19)}` : "";
}

export function markAtCursor(kind = study.findings.kinds[0]) {
  const onPage = cursor && page && cursor.onset + cursor.duration >= page.start && cursor.onset <= page.start + page.seconds;
  const span = onPage && (cursor.duration >= 0.1 ? cursor : { onset: Math.max(0, cursor.onset - 0.3), duration: 0.6 });
  cursor = null;
  return mark(kind, span);
}

canvas.onpointerdown = (down) => {
  if (!page) return;
  const timeAt = ({ offsetX }) => page.start + Math.max(0, offsetX - LABELS_WIDTH) / pixelsPerSecond();
  const anchor = timeAt(down);
  canvas.setPointerCapture(down.pointerId);
  canvas.onpointermove = (moved) => {
    cursor = { onset: Math.min(anchor, timeAt(moved)), duration: Math.abs(timeAt(moved) - anchor) };
    draw();
  };
  canvas.onlostpointercapture = () => (canvas.onpointermove = null);
  canvas.onpointermove(down);
};
canvas.addEventListener("wheel", (wheel) => turn(Math.sign(wheel.deltaY || wheel.deltaX)), { passive: true });
$("timeline").onpointerdown = $("timeline").onpointermove = ({ buttons, offsetX }) => {
  if (buttons === 1) centreOn((offsetX / $("timeline").clientWidth) * study.findings.duration);
};
$("page-back").onclick = () => turn(-setting("seconds"));
$("page-on").onclick = () => turn(setting("seconds"));
$("position").onchange = ({ target }) => {
  const time = parseClock(target.value);
  target.blur();
  goTo(Number.isFinite(time) ? time : start);
};
$("tools").addEventListener("change", ({ target }) => {
  target.blur(); // Back to the keys.
  goTo(start);
});

function redraw() {
  if (!study.id) return;
  draw();
  drawTimeline(start, setting("seconds"));
}

new ResizeObserver(redraw).observe(canvas);
on("changed", redraw);
on("selected", () => (current() ? centreOn(moment(current())) : goTo(start)));
on("opened", () => {
  [start, page, cursor] = [0, null, null];
  // The reader's own choice carries over between recordings that have the electrodes for it.
  if ([study.findings.montage, $("montage").value].includes("reduced")) $("montage").value = study.findings.montage;
  const button = (kind, number) =>
    h("button", { onclick: () => markAtCursor(kind) }, `Mark ${kindName(kind)}`, !number && h("kbd", {}, "M"));
  fill($("markers"), study.findings.kinds.map(button));
});
