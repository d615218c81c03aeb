// Draws EEG on a canvas: negative up, a one-second grid, left in blue and right in red.
import { surface } from "./dom.js";
import { clock } from "./wording.js";

const INK = { left: "#173f8f", right: "#9d2017", midline: "#1c242e", ecg: "#1d7046" };
const PIXELS_PER_MM = 96 / 25.4;
const [TOP, BOTTOM, CHAIN_GAP] = [24, 22, 0.55];
export const LABELS_WIDTH = 62;

export function unpack(page) {
  for (const row of page.rows) {
    row.values = row.samples && new Int16Array(Uint8Array.from(atob(row.samples), (c) => c.charCodeAt(0)).buffer);
  }
  return page;
}

/** `view`: start, seconds, sensitivity; and optionally labels, ecgRow, spans, pointers and notes. */
export function drawTraces(canvas, page, view) {
  const { context, width, height } = surface(canvas);
  const left = view.labels ? LABELS_WIDTH : 0;
  const x = (time) => left + ((time - view.start) / view.seconds) * (width - left);
  const floor = height - BOTTOM;
  // A precedent has no ECG, and leaves that row empty to stay level with the recording.
  const places = page.rows.map((row, number) => number + CHAIN_GAP * row.chain);
  const pitch = (floor - TOP) / (places.at(-1) + 1.6 + (view.ecgRow ? 1 + CHAIN_GAP : 0));
  const baselines = places.map((place) => TOP + pitch * (place + 0.9));
  const frame = { context, x, left, width, floor, view };

  context.save();
  context.beginPath();
  context.rect(left, 0, width, height);
  context.clip();
  drawSpans(frame, page);
  drawGrid(frame);
  page.rows.forEach((row, number) => drawRow(frame, page, row, baselines[number], pitch));
  drawMarks(frame);
  context.restore();
  if (!view.labels) return;
  context.textAlign = "right";
  page.rows.forEach((row, number) => {
    context.fillStyle = row.values ? INK[row.side] : "#98a1ac";
    context.fillText(row.name, left - 7, baselines[number]);
  });
  drawScale(frame);
}

function drawSpans({ context, x, floor, view }, page) {
  const shade = (from, to, colour, top = TOP, bottom = floor) => {
    context.fillStyle = colour;
    context.fillRect(x(from), top, Math.max(1, x(to) - x(from)), bottom - top);
  };
  const edges = [0, ...page.recorded.flat(), page.seconds * page.rate].map((sample) => page.start + sample / page.rate);
  for (let at = 0; at < edges.length; at += 2) {
    if (edges[at + 1] - edges[at] < 0.05) continue;
    shade(edges[at], edges[at + 1], "#e7eaee");
    context.fillStyle = "#56616e";
    if (view.labels) context.fillText("not recorded", x(edges[at]) + 8, TOP + 10);
  }
  for (const span of view.spans ?? []) {
    shade(span.onset, span.onset + span.duration, span.colour, ...(span.bar ? [TOP - 4, TOP] : []));
  }
}

function drawGrid({ context, x, floor, view }) {
  const parts = view.seconds <= 10 ? 5 : 1;
  context.textAlign = "left";
  for (let line = Math.ceil(view.start * parts); line <= (view.start + view.seconds) * parts; line++) {
    const [time, whole] = [line / parts, line % parts === 0];
    context.fillStyle = whole ? "#c3cbd4" : "rgb(120 135 150 / 9%)";
    context.fillRect(Math.round(x(time)), TOP, 1, floor - TOP + (whole && view.labels ? 5 : 0));
    context.fillStyle = "#56616e";
    if (whole && view.labels && time % Math.ceil(view.seconds / 10) === 0) context.fillText(clock(time), x(time) + 3, floor + 11);
  }
}

function drawRow({ context, x, left, view }, page, row, baseline, pitch) {
  if (!row.values) {
    context.fillStyle = "#98a1ac";
    context.fillText("not available", left + 8, baseline);
    return;
  }
  // The ECG is many times the size of the EEG, and is fitted to its row.
  const largest = () => row.values.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
  const gain = row.side === "ecg" ? (0.7 * pitch) / largest() : (row.step * PIXELS_PER_MM) / view.sensitivity;
  context.beginPath();
  for (const [begin, end] of page.recorded) {
    for (let sample = begin; sample < end; sample++) {
      // A canvas's y runs downwards, which puts negative up.
      context[sample === begin ? "moveTo" : "lineTo"](x(page.start + sample / page.rate), baseline + row.values[sample] * gain);
    }
  }
  Object.assign(context, { strokeStyle: INK[row.side], lineWidth: 0.9, lineJoin: "round" });
  context.stroke();
}

function drawMarks({ context, x, left, view }) {
  context.fillStyle = "#b36b00";
  for (const time of view.pointers ?? []) context.fill(new Path2D(`M${x(time) - 6} ${TOP - 14}h12l-6 9z`));
  context.fillStyle = "#5b3a9b";
  let free = left;
  for (const note of view.notes ?? []) {
    const [at, label] = [Math.max(x(note.onset), left), note.label.slice(0, 40)];
    context.fillRect(at, 3, 1, TOP - 3);
    if (at < free) continue;
    context.fillText(label, at + 4, 9);
    free = at + context.measureText(label).width + 8;
  }
}

function drawScale({ context, x, width, floor, view }) {
  const microvolts = view.sensitivity * 10;
  const [tall, wide] = [10 * PIXELS_PER_MM, x(1) - x(0)];
  const [right, bottom] = [width - 10.5, floor - 4.5];
  const write = (text, atX, atY) => {
    Object.assign(context, { strokeStyle: "#fffefa", lineWidth: 5, fillStyle: "#1c242e" });
    context.strokeText(text, atX, atY);
    context.fillText(text, atX, atY);
  };
  write(`${microvolts} µV`, right - 5, bottom - tall + 6);
  write("1 s", right - wide / 2 + 8, bottom - 8);
  Object.assign(context, { strokeStyle: "#1c242e", lineWidth: 1.5 });
  context.stroke(new Path2D(`M${right} ${bottom - tall}V${bottom}h${-wide}`));
}
