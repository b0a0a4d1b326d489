// Plain JavaScript, because scripts and benchmarks use it too.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

const NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome.exe"];
const FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];

/** `CHROMIUM_PATH`, else the first Chromium on PATH, else the one that Playwright has fetched. */
export async function findChromium() {
  if (process.env.CHROMIUM_PATH) return process.env.CHROMIUM_PATH;
  const directories = (process.env.PATH ?? "").split(delimiter);
  const onPath = NAMES.flatMap((name) => directories.map((directory) => join(directory, name))).find(existsSync);
  if (onPath) return onPath;
  const fetched = (await import("playwright-core")).chromium.executablePath();
  return existsSync(fetched) ? fetched : undefined;
}

async function launchOptions(moreFlags = []) {
  const executablePath = await findChromium();
  if (!executablePath) throw new Error("No Chromium was found. Put one on PATH, or set CHROMIUM_PATH.");
  return { executablePath, args: [...FLAGS, ...moreFlags] };
}

export async function launchBrowser(moreFlags = []) {
  return (await import("playwright-core")).chromium.launch(await launchOptions(moreFlags));
}

/** A browser context whose storage is on disk in `profileDirectory`, and so outlives it. */
export async function launchWithProfile(profileDirectory) {
  return (await import("playwright-core")).chromium.launchPersistentContext(profileDirectory, await launchOptions());
}
