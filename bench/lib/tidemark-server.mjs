// Runs the built `tidemark serve` as users do, for any benchmark.
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { fromRoot } from "../../scripts/layout.mjs";
import { freePort } from "../../test/support/free-port.mjs";

export const CLI = fromRoot("dist/cli/main.js");

export const newAdminKey = () => randomBytes(24).toString("hex");

/** `BENCH_NODE_ARGS` is passed to the server's Node: `--cpu-prof --cpu-prof-dir=/tmp/profiles`, say. */
export async function startTidemark({ dir, adminKey = newAdminKey(), args = [], cli = CLI }) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const nodeArgs = process.env.BENCH_NODE_ARGS?.split(" ") ?? [];
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("TIDEMARK_"));
  const child = spawn(process.execPath, [...nodeArgs, cli, "serve", "--port", `${port}`, "--data", dir, ...args], {
    env: { ...Object.fromEntries(inherited), TIDEMARK_ADMIN_KEY: adminKey },
    stdio: ["ignore", "pipe", "pipe"],
  });
  let output = "";
  const keep = (text) => {
    output = (output + text).slice(-2000);
  };
  child.stdout.on("data", keep);
  child.stderr.on("data", keep);
  const exited = once(child, "exit");

  while (!(await fetch(`${url}/health`).catch(() => undefined))?.ok) {
    if (child.exitCode !== null || child.signalCode) throw new Error(`the server exited on start: ${output}`);
    await sleep(50);
  }
  return {
    pid: child.pid,
    url,
    adminKey,
    async stop() {
      child.kill("SIGTERM");
      await exited;
    },
  };
}
