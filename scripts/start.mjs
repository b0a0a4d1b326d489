// `npm start`. The server runs in this very process, so that signals reach it.
import { pathToFileURL } from "node:url";
import { fromRoot } from "./layout.mjs";
import { build, install } from "./steps.mjs";

// npm passes a SIGTERM only to the shell between it and us, and some shells then die without passing it on.
const shell = process.ppid;
const watch = setInterval(() => {
  if (process.ppid === shell) return;
  clearInterval(watch);
  process.kill(process.pid, "SIGTERM");
}, 250).unref();

await install();
await build();
const main = fromRoot("dist/cli/main.js");
process.argv.splice(1, 1, main, "serve");
await import(pathToFileURL(main).href);
