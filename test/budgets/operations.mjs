// To add an operation, add an entry to a file in operations/, or a file. It gets a GreedyCaller and the world, does
// one round of its worst, and is called again until the caller leaves. To hold something open, await `caller.gone`.
import { readdirSync } from "node:fs";

const folder = new URL("operations/", import.meta.url);
const files = await Promise.all(
  readdirSync(folder)
    .sort()
    .map((name) => import(new URL(name, folder).href)),
);

export const OPERATIONS = Object.assign({}, ...files.map((file) => file.default));

export async function keepDoing(name, caller) {
  while (!caller.hasLeft) await OPERATIONS[name](caller, caller.world);
}
