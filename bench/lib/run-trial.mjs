// Runs one trial in its own process group and temp directory, and always cleans up both.
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Resolves to `{ metrics, peakRssMiB }` or `{ error }`. */
export async function runTrial(driverUrl, workload, timeoutSeconds) {
  const dir = mkdtempSync(join(tmpdir(), "tidemark-bench-"));
  const child = fork(new URL("trial.mjs", import.meta.url), [driverUrl, workload, dir], {
    detached: true,
    stdio: ["ignore", "ignore", "inherit", "ipc"],
  });
  const cleanUp = () => {
    try {
      process.kill(-child.pid, "SIGKILL");
    } catch (error) {
      if (error.code !== "ESRCH") throw error;
    }
    rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
  };
  const interrupt = () => {
    cleanUp();
    process.exit(130);
  };
  process.once("SIGINT", interrupt).once("SIGTERM", interrupt);

  let outcome;
  child.once("message", (message) => {
    outcome ??= message;
    child.kill("SIGKILL");
  });
  const timer = setTimeout(() => {
    outcome ??= { error: `timed out after ${timeoutSeconds} s` };
    child.kill("SIGKILL");
  }, timeoutSeconds * 1000);
  const [code, signal] = await once(child, "close");

  clearTimeout(timer);
  process.off("SIGINT", interrupt).off("SIGTERM", interrupt);
  cleanUp();
  return outcome ?? { error: `load generator exited early (${signal ?? code})` };
}
