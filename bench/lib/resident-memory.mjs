import { readFileSync } from "node:fs";

/** A process's resident memory in bytes. Linux only. */
export function residentBytes(pid) {
  return 1024 * /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1];
}
