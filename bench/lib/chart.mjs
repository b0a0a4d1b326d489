// An SVG bar chart with one panel per workload. A longer bar is always faster.
import { SYSTEMS } from "./systems.mjs";
import { format } from "./table.mjs";
import { figure, SPEED_TARGETS, speed } from "./targets.mjs";

const COLOURS = {
  tidemark: "#0b7285",
  floor: "#ced4da",
  "plain-stack": "#868e96",
  pouchdb: "#868e96",
  triplit: "#868e96",
};
const PANEL_WIDTH = 420;
const LABEL_WIDTH = 95;
const BAR_WIDTH = 240;
const ROW = 19;
const MARGIN = 20;

function panel(trials, target, systems) {
  const fastest = Math.max(...systems.map((system) => speed(trials, system, target) || 0));
  const bars = systems.map((system, index) => {
    const y = 10 + index * ROW;
    const value = figure(trials, system, target.workload, target.unit);
    const width = Math.max(1, Math.round((BAR_WIDTH * (speed(trials, system, target) || 0)) / fastest));
    return [
      `<text y="${y + 12}">${system}${SYSTEMS[system].durable ? "" : " *"}</text>`,
      `<rect x="${LABEL_WIDTH}" y="${y}" width="${width}" height="${ROW - 4}" fill="${COLOURS[system]}"/>`,
      `<text x="${LABEL_WIDTH + width + 6}" y="${y + 12}">${Number.isFinite(value) ? format(value) : "no result"}</text>`,
    ].join("");
  });
  return [`<text font-weight="bold">${target.label} (${target.unit.replace(/^p\d+ /, "")})</text>`, ...bars].join("\n");
}

export function chart(trials) {
  const systems = Object.keys(COLOURS).filter((name) => trials.some(({ system }) => system === name));
  const targets = SPEED_TARGETS.filter((target) => systems.some((system) => speed(trials, system, target) > 0));
  const panelHeight = systems.length * ROW + 44;
  const width = 2 * PANEL_WIDTH + MARGIN;
  const height = Math.ceil(targets.length / 2) * panelHeight + 2 * MARGIN + 10;
  const panels = targets.map((target, index) => {
    const corner = [MARGIN + (index % 2) * PANEL_WIDTH, MARGIN + 10 + Math.floor(index / 2) * panelHeight];
    return `<g transform="translate(${corner})">\n${panel(trials, target, systems)}\n</g>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="#212529">
<title>The speed of Tidemark and its peers in each workload</title>
<rect width="${width}" height="${height}" fill="#fff"/>
${panels.join("\n")}
<text x="${MARGIN}" y="${height - MARGIN}" fill="#495057">Longer is faster. * Acknowledges a write before it is on disk.</text>
</svg>
`;
}
