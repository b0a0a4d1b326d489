// Turns a run into Markdown. One failed trial makes its whole cell a failure.
import { workloads } from "../workloads/index.mjs";
import { SYSTEMS } from "./systems.mjs";
import { format, table } from "./table.mjs";
import { figure, GROWTH_TARGETS, growthRatio, memoryRatio, RSS, SPEED_TARGETS, speedRatio } from "./targets.mjs";

const NONE = "–";

const distinct = (trials, key) => [...new Set(trials.map((trial) => trial[key]))];
const hasFigure = (row) => row.slice(1).some((text) => text !== NONE);

function judged(ratio, sign, target) {
  if (!Number.isFinite(ratio)) return NONE;
  const met = sign === "≥" ? ratio >= target : ratio <= target;
  return `${format(ratio)}× (${sign} ${target}: ${met ? "met" : "**missed**"})`;
}

function speedTable(trials) {
  const rows = SPEED_TARGETS.map((target) => [
    target.label,
    judged(speedRatio(trials, target, ["pouchdb", "triplit"]), "≥", target.peer),
    judged(speedRatio(trials, target, ["floor"]), "≥", target.floor),
    judged(speedRatio(trials, target, ["plain-stack"]), "≥", 1),
    judged(speedRatio(trials, target, ["pouchdb"]), "≥", 1),
    judged(speedRatio(trials, target, ["released"]), "≥", 0.75),
  ]);
  return [
    ["Tidemark's speed against", "the faster of pouchdb and triplit", "floor", "plain-stack", "pouchdb", "released"],
    rows,
  ];
}

function growthTable(trials, systems) {
  const ours = systems.filter((system) => SYSTEMS[system]?.ours);
  const row = (label, most, ratioOf) => [label, ...ours.map((system) => judged(ratioOf(system), "≤", most))];
  const rows = GROWTH_TARGETS.map((target) =>
    row(target.label, target.most, (system) => growthRatio(trials, system, target)),
  );
  return [
    ["Ratio", ...ours],
    [...rows, row("Peak memory, to pouchdb's", 1.25, (system) => memoryRatio(trials, system))],
  ];
}

function figureTables(trials, systems) {
  const cell = (system, workload, unit) => {
    const own = trials.filter((trial) => trial.system === system && trial.workload === workload);
    const failed = own.filter((trial) => trial.error).length;
    if (failed > 0) return `FAILED ${failed}/${own.length}`;
    const value = figure(trials, system, workload, unit);
    return Number.isFinite(value) ? format(value) : NONE;
  };
  const row = (label, workload, unit) => [label, ...systems.map((system) => cell(system, workload, unit))];
  const names = distinct(trials, "workload");
  const durability = systems.map((system) => ({ true: "yes", false: "no" })[SYSTEMS[system]?.durable] ?? NONE);
  const speeds = names.flatMap((name) => workloads[name].units.map((unit) => row(`${name} (${unit})`, name, unit)));
  return [
    [
      ["Workload", ...systems],
      [["on disk before acknowledged", ...durability], ...speeds],
    ],
    [["Server peak RSS (MiB)", ...systems], names.map((name) => row(name, name, RSS))],
  ];
}

export function report({ machine, quick, trials }) {
  const systems = distinct(trials, "system");
  const runs = distinct(trials, "run").length;
  const tables = [speedTable(trials), growthTable(trials, systems), ...figureTables(trials, systems)]
    .filter(([, rows]) => rows.some(hasFigure))
    .map(([header, rows]) => table([header, ...rows.filter(hasFigure)]));
  const failures = trials
    .filter((trial) => trial.error)
    .map(({ system, workload, run, error }) => `- FAILED ${system} ${workload}, run ${run}: ${error}`);
  return [
    `${runs === 1 ? "One run" : `Medians of ${runs} interleaved runs`} on ${machine.cores} cores (${machine.cpu}), Node ${machine.node}.`,
    ...(quick ? ["With --quick every size is a tenth of what its label says: these are not the real figures."] : []),
    ...tables,
    failures.join("\n"),
  ]
    .join("\n\n")
    .trimEnd();
}
