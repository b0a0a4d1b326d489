// Usage: node scripts/ready.mjs [generate | build | declarations]
import { build, declarations, generate, install } from "./steps.mjs";

const GOALS = { generate, build, declarations };

await install();
await GOALS[process.argv[2]]?.();
