import { expect, test } from "vitest";
import { chart } from "../../bench/lib/chart.mjs";
import { makeRecord, makeRecords, verify } from "../../bench/lib/records.mjs";
import { report } from "../../bench/lib/report.mjs";

const machine = { node: "v20", cpu: "CPU", cores: 2 };

const trialsOf = (workload: string, unit: string, figures: Record<string, number[]>) =>
  Object.entries(figures).flatMap(([system, values]) =>
    values.map((value, run) => ({ run, workload, system, metrics: { [unit]: value }, peakRssMiB: 100 })),
  );

const rowOf = (trials, label: string) =>
  report({ machine, trials })
    .split("\n")
    .find((line) => line.startsWith(`| ${label}`))
    ?.split("|")
    .slice(2, -1)
    .map((cell) => cell.trim());

const WRITES = trialsOf("write", "writes/s", { tidemark: [9, 300, 900], pouchdb: [50], triplit: [100], floor: [600] });

test("a rate is judged by its median, against the faster peer", () => {
  expect(rowOf(WRITES, "Single writes")).toEqual([
    "3× (≥ 2: met)",
    "0.5× (≥ 0.6: **missed**)",
    "–",
    "6× (≥ 1: met)",
    "–",
  ]);
});

test("for a time, less is faster", () => {
  const trials = trialsOf("catch-up:100k", "ms", { tidemark: [4], pouchdb: [8], triplit: [80], floor: [2] });
  expect(rowOf(trials, "Catch-up, 100")).toEqual([
    "2× (≥ 3: **missed**)",
    "0.5× (≥ 0.5: met)",
    "–",
    "2× (≥ 1: met)",
    "–",
  ]);
});

test("one failed trial leaves no ratio that rests on it", () => {
  const trials = [...WRITES, { run: 1, workload: "write", system: "triplit", error: "timed out" }];
  expect(rowOf(trials, "Single writes")[0]).toBe("–");
  expect(rowOf(trials, "write (writes/s)")).toContain("FAILED 1/2");
});

test("the chart's bars are in proportion to speed", () => {
  const widths = [...chart(WRITES).matchAll(/<rect x="\d+" y="\d+" width="(\d+)"/g)].map(([, width]) => Number(width));
  expect(widths).toEqual([120, 240, 20, 40]);
});

test("a missing, doubled or outdated record fails a workload", () => {
  const [a, b] = makeRecords(2);
  expect(() => verify([a], [a, b])).toThrow("expected 2 records");
  expect(() => verify([a, a], [a, b])).toThrow("is missing");
  expect(() => verify([a, makeRecord(1, 2)], [a, b])).toThrow("wrong body");
});
