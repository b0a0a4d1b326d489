// Tells whether a step's output was made from today's inputs, by a digest of them stored beside the output.
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join, sep } from "node:path";
import { fromRoot } from "./layout.mjs";

const GENERATED = "src/server/store/generated";
const SOURCES = ["src", "prisma/model", "package.json", "package-lock.json", "tsconfig.json", "tsdown.config.mjs"];

export const STEPS = {
  install: { inputs: ["package-lock.json"], stamp: "node_modules/.tidemark-stamp" },
  generate: {
    inputs: ["prisma/model", "scripts/generate-prisma.mjs", "package-lock.json"],
    stamp: `${GENERATED}/.stamp`,
  },
  build: { inputs: SOURCES, stamp: "dist/.stamp" },
  declarations: { inputs: SOURCES, stamp: "dist/types/.stamp" },
};

function filesUnder(path) {
  if (path.split(sep).join("/") === GENERATED || !existsSync(fromRoot(path))) return [];
  if (!statSync(fromRoot(path)).isDirectory()) return [path];
  return readdirSync(fromRoot(path))
    .sort()
    .flatMap((name) => filesUnder(join(path, name)));
}

function digestOf(step) {
  const hash = createHash("sha256");
  for (const path of step.inputs.flatMap(filesUnder)) hash.update(`\0${path}\0`).update(readFileSync(fromRoot(path)));
  // Native addons are built for one version of Node's ABI.
  if (step === STEPS.install) hash.update(process.versions.modules);
  return hash.digest("hex");
}

export function isFresh(step) {
  const stamp = fromRoot(step.stamp);
  return existsSync(stamp) && readFileSync(stamp, "utf8") === digestOf(step);
}

/** The digest is taken first, so that an edit made during the work leaves the step stale. */
export async function perform(step, work) {
  const digest = digestOf(step);
  await work();
  writeFileSync(fromRoot(step.stamp), digest);
}
