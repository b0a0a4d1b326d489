import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { fromRoot } from "../../scripts/layout.mjs";
import { workloads } from "../workloads/index.mjs";
import { SYSTEMS } from "./systems.mjs";

const SUBJECTS = readdirSync(fromRoot("bench"))
  .filter((name) => name.endsWith(".mjs") && name !== "run.mjs")
  .map((name) => name.slice(0, -".mjs".length));

export const USAGE = `Usage: npm run bench -- [options]

  --systems a,b     ${Object.keys(SYSTEMS).join(", ")}
  --workloads x,y   ${Object.keys(workloads).join(", ")}
  --subjects s,t    ${SUBJECTS.join(", ")}
                    Each list may be "all". With none of the three, everything runs.
  --runs N          trials for each cell (default 3; 1 with --quick)
  --quick           a tenth of every size, to check that it all works
  --driver FILE     adds a system of your own
  --json FILE       saves every trial
  --from FILE       reports saved trials instead of running any; may be repeated
  --write           puts the tables and the chart into docs/performance.md`;

/** Expands a comma-separated list; "first-sync" selects every "first-sync:*". */
function pick(kind, list, known) {
  if (list === "all") return known;
  const chosen = list.split(",").flatMap((wanted) => {
    const matches = known.filter((name) => name === wanted || name.startsWith(`${wanted}:`));
    if (matches.length === 0) throw new Error(`Unknown ${kind} "${wanted}".`);
    return matches;
  });
  return [...new Set(chosen)];
}

async function withOwnDrivers(paths) {
  const systems = new Map(Object.entries(SYSTEMS));
  for (const path of paths) {
    const driverUrl = pathToFileURL(resolve(path)).href;
    const { name, start, connect } = await import(driverUrl);
    if (!name || !start || !connect) throw new Error(`${path} must export name, start and connect.`);
    if (systems.has(name)) throw new Error(`There is already a driver named "${name}".`);
    systems.set(name, { driverUrl });
  }
  return systems;
}

export async function readOptions() {
  const text = { type: "string" };
  const texts = { type: "string", multiple: true, default: [] };
  const flag = { type: "boolean", default: false };
  const { values } = parseArgs({
    options: {
      ...{ systems: text, workloads: text, subjects: text, runs: text, json: text },
      ...{ driver: texts, from: texts, quick: flag, write: flag, help: flag },
    },
  });
  const runs = Number(values.runs ?? (values.quick ? 1 : 3));
  if (!Number.isInteger(runs) || runs < 1) throw new Error("--runs must be a positive integer.");
  if (values.quick && values.write) throw new Error("The figures of --quick are not for the docs.");

  const known = await withOwnDrivers(values.driver);
  const narrowed = values.systems ?? values.workloads ?? values.from[0];
  const subjects = values.subjects ?? (narrowed ? undefined : "all");
  const subjectsOnly = values.subjects && !narrowed;
  const systems = pick("system", values.systems ?? "all", [...known.keys()]);
  return {
    ...values,
    runs,
    systems: subjectsOnly ? [] : systems.map((name) => ({ name, ...known.get(name) })),
    workloads: pick("workload", values.workloads ?? "all", Object.keys(workloads)),
    subjects: subjects ? pick("subject", subjects, SUBJECTS) : [],
  };
}
