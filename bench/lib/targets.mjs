// The targets, and the ratios that a run's medians give for them. A ratio is NaN where a figure is missing.
import { workloads } from "../workloads/index.mjs";
import { median } from "./stats.mjs";

export const RSS = "peak RSS MiB";

/** `peer` and `floor` are the least ratios of Tidemark's speed to the faster of PouchDB and Triplit, and to `floor`. */
export const SPEED_TARGETS = [
  { label: "Single writes, 64 clients", workload: "write", unit: "writes/s", peer: 2, floor: 0.6 },
  { label: "Bulk ingest", workload: "ingest", unit: "records/s", peer: 1.5, floor: 0.8 },
  { label: "First sync, 10,000", workload: "first-sync:10k", unit: "records/s", peer: 3, floor: 1 },
  { label: "First sync, 100,000", workload: "first-sync:100k", unit: "records/s", peer: 3, floor: 1 },
  { label: "Catch-up, 100 of 100,000", workload: "catch-up:100k", unit: "ms", peer: 3, floor: 0.5 },
  { label: "Write to subscriber, p50", workload: "latency", unit: "p50 ms", peer: 2, floor: 0.5 },
  { label: "Write to subscriber, p99", workload: "latency", unit: "p99 ms", peer: 2, floor: 0.5 },
  { label: "Fan-out, 500 subscribers", workload: "fan-out", unit: "deliveries/s", peer: 5, floor: 0.8 },
];

/** The most that one of a system's own figures may be, as a multiple of another. */
export const GROWTH_TARGETS = [
  { label: "Catch-up time, 100,000 to 10,000", of: ["catch-up:100k", "ms"], to: ["catch-up:10k", "ms"], most: 1.5 },
  { label: "Peak memory, 1,000,000 to 100,000", of: ["scale:1m", RSS], to: ["scale:100k", RSS], most: 1.5 },
  ...["ingest", "sync"].map((phase) => ({
    label: `Time per record to ${phase}, 1,000,000 to 100,000`,
    of: ["scale:1m", `${phase} µs/record`],
    to: ["scale:100k", `${phase} µs/record`],
    most: 1.3,
  })),
  ...["import", "sync"].map((load) => ({
    label: `Write p99 beside a large ${load}, to idle`,
    of: ["neighbour", `${load} p99 ms`],
    to: ["neighbour", "idle p99 ms"],
    most: 3,
  })),
];

/** The median over a cell's trials. One failed trial leaves the cell without a figure. */
export function figure(trials, system, workload, unit) {
  const values = trials
    .filter((trial) => trial.system === system && trial.workload === workload)
    .map((trial) => (unit === RSS ? trial.peakRssMiB : trial.metrics?.[unit]));
  return values.every(Number.isFinite) ? median(values) : Number.NaN;
}

/** Higher is faster, whether the unit is a rate or a time. */
export function speed(trials, system, { workload, unit }) {
  const value = figure(trials, system, workload, unit);
  return unit.endsWith("/s") ? value : 1 / value;
}

/** Tidemark's speed as a multiple of the fastest of `rivals`. */
export function speedRatio(trials, target, rivals) {
  return speed(trials, "tidemark", target) / Math.max(...rivals.map((rival) => speed(trials, rival, target)));
}

export function growthRatio(trials, system, { of, to }) {
  return figure(trials, system, ...of) / figure(trials, system, ...to);
}

/** The highest peak of `system` as a multiple of PouchDB's, over the workloads of the run that PouchDB has too. */
export function memoryRatio(trials, system) {
  const shared = [...new Set(trials.map(({ workload }) => workload))].filter((name) => !workloads[name].tidemarkOnly);
  const peak = (name) => Math.max(...shared.map((workload) => figure(trials, name, workload, RSS)));
  return peak(system) / peak("pouchdb");
}
