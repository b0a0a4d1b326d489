// `npm start`. The server runs in this very process, so that signals reach it.
import { pathToFileURL } from "node:url";
import { fromRoot } from "./layout.mjs";
import { build, install } from "./steps.mjs";

await install();
await build();
const main = fromRoot("dist/cli/main.js");
process.argv.splice(1, 1, main, "serve");
await import(pathToFileURL(main).href);
