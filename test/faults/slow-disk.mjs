import { execFileSync, spawnSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const canSlowDisk = process.platform === "linux" && !spawnSync("cc", ["--version"]).error;

/** A disk for the processes that are started with `env`. It is "fast", "slow" (5 ms a flush) or "stopped". */
export function slowableDisk(directory) {
  const library = join(directory, "slow-disk.so");
  const source = fileURLToPath(new URL("./slow-disk.c", import.meta.url));
  execFileSync("cc", ["-shared", "-fPIC", "-o", library, source, "-ldl"]);
  const flags = { slow: join(directory, "disk-is-slow"), stopped: join(directory, "disk-is-stopped") };
  return {
    env: { LD_PRELOAD: library, DISK_SLOW: flags.slow, DISK_STOPPED: flags.stopped },
    become(state) {
      for (const [name, file] of Object.entries(flags)) {
        if (name === state) writeFileSync(file, "");
        else rmSync(file, { force: true });
      }
    },
  };
}
