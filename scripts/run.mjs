import { spawnSync } from "node:child_process";
import { ROOT } from "./layout.mjs";

/** Runs a command to its end, and ends this process if it fails. Its output goes to standard error. */
export function run(command, args, { cwd = ROOT, env = {}, shell = false } = {}) {
  const { status, error } = spawnSync(command, args, {
    cwd,
    shell,
    env: { ...process.env, ...env },
    stdio: ["ignore", 2, 2],
  });
  if (status === 0) return;
  console.error(`Failed: ${[command, ...args].join(" ")}${error ? ` (${error.message})` : ""}`);
  process.exit(status ?? 1);
}

export const node = (args, options) => run(process.execPath, args, options);

/** On Windows npm is a batch file, which only a shell can start. */
export const npm = (args, options) => run("npm", args, { ...options, shell: process.platform === "win32" });
