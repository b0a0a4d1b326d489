// Installs, generates and builds what is missing or stale. It needs nothing but Node.
import { spawnSync } from "node:child_process";
import { chmodSync, lstatSync, rmSync } from "node:fs";
import { isFresh, perform, STEPS } from "./freshness.mjs";
import { fromRoot, ROOT } from "./layout.mjs";
import { node, npm } from "./run.mjs";

/** Set while this file runs npm, so that the `prepare` script does not start the steps again. */
export const INSTALLING = "TIDEMARK_INSTALLING";

const OPEN_SQLITE = "new (require('better-sqlite3'))(':memory:').close()";

async function step(name, notice, work) {
  if (isFresh(STEPS[name])) return;
  console.error(notice);
  await perform(STEPS[name], work);
}

export async function install() {
  // A linked node_modules belongs to another checkout.
  if (lstatSync(fromRoot("node_modules"), { throwIfNoEntry: false })?.isSymbolicLink()) return;
  await step("install", "Installing dependencies. The first time, this can take a few minutes.", () => {
    const env = { [INSTALLING]: "1" };
    npm(["install", "--no-save", "--include=dev", "--loglevel=error"], { env });
    if (spawnSync(process.execPath, ["-e", OPEN_SQLITE], { cwd: ROOT }).status === 0) return;
    console.error("Building SQLite for this version of Node.");
    npm(["rebuild", "better-sqlite3", "--ignore-scripts=false", "--loglevel=error"], { env });
  });
}

export async function generate() {
  await step("generate", "Generating the database clients.", () => node(["scripts/generate-prisma.mjs"]));
}

const compile = (what) => node(["scripts/compile.mjs", what]);

export async function build() {
  await generate();
  await step("build", "Building.", () => {
    rmSync(fromRoot("dist"), { recursive: true, force: true });
    compile("code");
    chmodSync(fromRoot("dist/cli/main.js"), 0o755);
    node(["node_modules/vite/bin/vite.js", "build", "--config", "src/console/vite.config.ts", "--logLevel", "warn"], {
      env: { NODE_ENV: "production" },
    });
  });
}

/** The build with its type declarations, which are slow to make and which only a package needs. */
export async function declarations() {
  await build();
  await step("declarations", "Writing type declarations.", () => compile("declarations"));
}
