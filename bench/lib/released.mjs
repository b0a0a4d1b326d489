// The last release, built, so that a run can hold today's speed against it.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { fromRoot } from "../../scripts/layout.mjs";
import { npm } from "../../scripts/run.mjs";

const COMMIT = "f611088";
const named = process.env.BENCH_RELEASED;
const directory = named ? resolve(named) : join(homedir(), ".cache", `tidemark-released-${COMMIT}`);

export const RELEASED_CLI = join(directory, "dist/cli/main.js");

/** Builds the release from git, once, unless `BENCH_RELEASED` names a checkout that is built already. */
export function buildReleased() {
  if (named && !existsSync(RELEASED_CLI)) throw new Error(`BENCH_RELEASED: run "npm run build" in ${directory} first.`);
  const stamp = join(directory, ".built");
  if (named || existsSync(stamp)) return;
  console.error(`Building the release (${COMMIT}). The first time, this takes a few minutes.`);
  rmSync(directory, { recursive: true, force: true });
  mkdirSync(directory, { recursive: true });
  const archive = join(directory, "source.tar");
  try {
    execFileSync("git", ["archive", "--output", archive, COMMIT], { cwd: fromRoot() });
  } catch (cause) {
    throw new Error(`git has no commit ${COMMIT} here. Fetch it, or name a built checkout in BENCH_RELEASED.`, {
      cause,
    });
  }
  execFileSync("tar", ["-xf", archive], { cwd: directory });
  npm(["ci", "--loglevel=error"], { cwd: directory });
  npm(["run", "build"], { cwd: directory });
  writeFileSync(stamp, "");
}
