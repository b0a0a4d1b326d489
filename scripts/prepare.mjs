// npm runs this after an install in a checkout, before packing, and when the package is installed from git.
import { declarations, INSTALLING, install } from "./steps.mjs";

if (!process.env[INSTALLING]) {
  if (["pack", "publish"].includes(process.env.npm_command)) await install();
  await declarations();
}
