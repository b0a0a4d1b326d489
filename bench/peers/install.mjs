// Installs the peers into bench/peers/node_modules, outside the product's dependencies.
import { rmSync } from "node:fs";
import { isFresh, perform } from "../../scripts/freshness.mjs";
import { fromRoot } from "../../scripts/layout.mjs";
import { node, npm } from "../../scripts/run.mjs";

const STEP = {
  inputs: ["bench/peers/package.json", "bench/peers/plain-stack/schema.prisma"],
  stamp: "bench/peers/node_modules/.stamp",
};

export async function installPeers() {
  if (isFresh(STEP)) return;
  console.error("Installing the peers. The first time, this takes a minute or two.");
  await perform(STEP, () => {
    const cwd = fromRoot("bench/peers");
    npm(["install", "--ignore-scripts", "--no-package-lock", "--loglevel=error"], { cwd });
    // Without a copy of their own the peers find the project's, so every system runs on the same SQLite.
    rmSync(fromRoot("bench/peers/node_modules/better-sqlite3"), { recursive: true, force: true });
    // Generating never runs the schema engine; naming any executable skips its download.
    const env = { PRISMA_SCHEMA_ENGINE_BINARY: process.execPath, CHECKPOINT_DISABLE: "1" };
    node(["node_modules/prisma/build/index.js", "generate", "--schema", "plain-stack/schema.prisma"], { cwd, env });
  });
}
