import * as fs from "node:fs";
import { dirname } from "node:path";
import { noise, sha256 } from "../files/support.ts";

export const seeds = (count) => {
  const first = Number(process.env.SEED ?? 1);
  return Array.from({ length: Number(process.env.SEEDS ?? (process.env.SEED ? 1 : count)) }, (_, n) => first + n);
};

export function randomOf(seed) {
  let calls = 0;
  const below = (limit) => noise(4, `${seed}/${calls++}`).readUInt32LE() % limit;
  return { below, pick: (items) => items[below(items.length)] };
}

/** `written` gains each new content. Content leaves it only when a user overwrites or deletes it. */
export function editAtRandom(device, { below, pick }, written, label) {
  const existing = fs.readdirSync(device.root, { recursive: true }).filter((path) => !path.startsWith(".tidemark"));
  const anyPath = () => Array.from({ length: 1 + below(3) }, () => pick(["a", "b", "c", "A"])).join("/");
  const old = existing.length > 0 ? pick(existing.sort()) : anyPath();
  const kind = pick(["write", "write", "write", "edit", "edit", "large", "move", "move", "swap", "copy", "delete"]);
  const before = Object.values(device.tree());
  try {
    if (kind === "delete") fs.rmSync(device.at(old), { recursive: true });
    else if (kind === "swap") {
      const other = pick(existing) ?? old;
      if (other.startsWith(old) || old.startsWith(other)) return;
      for (const [from, to] of [
        [old, "swap"],
        [other, old],
        ["swap", other],
      ])
        fs.renameSync(device.at(from), device.at(to));
    } else {
      const target = device.at(kind === "edit" ? old : anyPath());
      fs.mkdirSync(dirname(target), { recursive: true });
      if (kind === "move") fs.renameSync(device.at(old), target);
      else if (kind === "copy") fs.copyFileSync(device.at(old), target);
      else {
        const content = kind === "large" ? noise(600_000, label) : label;
        const known = kind === "large" ? sha256(content) : label;
        fs.writeFileSync(target, content);
        written.add(known);
      }
    }
  } catch (error) {
    // A random edit may be impossible, such as a folder moved into itself.
    if (!error.syscall) throw error;
  }
  const count = (contents, content) => contents.filter((each) => each === content).length;
  const after = Object.values(device.tree());
  for (const content of before) if (count(after, content) < count(before, content)) written.delete(content);
}
