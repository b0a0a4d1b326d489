import { readFileSync } from "node:fs";

/** The kernel's high-water mark of a process's resident memory. NaN where there is no /proc, or no such process. */
export function peakRssMiB(pid) {
  try {
    return Math.round(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1] / 1024);
  } catch {
    return Number.NaN;
  }
}
