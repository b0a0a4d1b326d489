import { describe } from "vitest";
import { findChromium } from "./chromium.mjs";

export { launchBrowser, launchWithProfile } from "./chromium.mjs";
export { servePage } from "./page-server.mjs";

const missing = (await findChromium()) === undefined;
if (missing) {
  const reason = "no Chromium is on PATH or in CHROMIUM_PATH, and Playwright has not fetched one";
  if (process.env.TEST_BROWSER === "required") throw new Error(`Browser tests cannot run: ${reason}.`);
  console.warn(`Skipping browser tests: ${reason}.`);
}

/** `describe`, skipped with a notice where there is no Chromium. `TEST_BROWSER=required` fails instead. */
export const describeInBrowser = describe.skipIf(missing);
