import { execFileSync } from "node:child_process";
import { ROOT } from "../../scripts/layout.mjs";

/** The server serves the console from the build. This does nothing when that is fresh, as under `npm test`. */
export function buildConsole(): void {
  execFileSync(process.execPath, ["scripts/ready.mjs", "build"], { cwd: ROOT, stdio: "pipe" });
}
