// The whole recording at a glance: scores, events by decision, what was left out, and the page shown.
import { $, surface } from "./dom.js";
import { current, study } from "./study.js";
import { clock } from "./wording.js";

export const DECISION_COLOURS = { open: "#e29a17", accepted: "#1f8a55", rejected: "#9aa3ad" };
const TICK_SECONDS = [1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400, 43200, 86400, 345600];
const [TOP, BOTTOM] = [14, 16];

export function drawTimeline(start, seconds) {
  const { context, width, height } = surface($("timeline"));
  const { duration, timeline, threshold, skipped, marks } = study.findings;
  const [x, floor] = [(time) => (time / duration) * width, height - BOTTOM];
  const y = (score) => floor - score * (floor - TOP);
  const box = (item, colour, top, tall, least = 2) => {
    context.fillStyle = colour;
    context.fillRect(Math.floor(x(item.onset)), top, Math.max(least, Math.ceil(x(item.duration))), tall);
  };

  for (const item of skipped) box(item, item.electrodes?.length ? "#eef0f3" : "#d3d8de", TOP, floor - TOP);
  for (const item of marks) box(item, "rgb(91 58 155 / 22%)", TOP, floor - TOP);
  const bin = duration / timeline.length;
  timeline.forEach((score, number) => {
    box({ onset: number * bin, duration: bin }, score >= threshold ? "#44566e" : "#a5b1c0", y(score), floor - y(score), 1);
  });
  for (const event of study.events.values()) box(event, DECISION_COLOURS[event.decision ?? "open"], 4, 6, 3);
  if (current()) box(current(), "#1c242e", 1, 2, 3);

  context.fillStyle = "#56616e";
  context.fillRect(0, floor, width, 1);
  const tick = TICK_SECONDS.find((step) => x(step) >= 70) ?? TICK_SECONDS.at(-1);
  for (let time = 0; time < duration; time += tick) {
    context.fillRect(Math.round(x(time)), floor, 1, 5);
    context.fillText(clock(time), x(time) + 4, floor + 9);
  }
  const shown = [x(start), 0.75, Math.max(3, x(seconds)), floor];
  Object.assign(context, { fillStyle: "rgb(43 108 212 / 12%)", strokeStyle: "#2b6cd4", lineWidth: 1.5 });
  context.fillRect(...shown);
  context.strokeRect(...shown);
  Object.assign(context, { strokeStyle: "#b36b00", lineWidth: 1 });
  context.setLineDash([4, 4]);
  context.stroke(new Path2D(`M0 ${Math.round(y(threshold)) + 0.5}H${width}`));
}
