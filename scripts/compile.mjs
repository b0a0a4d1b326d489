// Usage: node scripts/compile.mjs code | declarations. The configurations are in tsdown.config.mjs.
import { build } from "tsdown";

await build({ filter: process.argv[2], logLevel: "warn" });
