// Three folders are edited at random and synced, with syncs cut short. Replay a failure with SEED=n.
import * as fs from "node:fs";
import { createServer, request } from "node:http";
import { dirname } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { newDevice, newFiles, noise, readTree, sha256 } from "../files/support.ts";
import { spawnCli } from "../support/process.ts";
import { startServer } from "../support/server.ts";

const server = {};
beforeAll(async () => void Object.assign(server, await startServer()));
afterAll(() => server.close());

const seeds = (count) => {
  const first = Number(process.env.SEED ?? 1);
  return Array.from({ length: Number(process.env.SEEDS ?? (process.env.SEED ? 1 : count)) }, (_, n) => first + n);
};

function randomOf(seed) {
  let calls = 0;
  const below = (limit) => noise(4, `${seed}/${calls++}`).readUInt32LE() % limit;
  return { below, pick: (items) => items[below(items.length)] };
}

/** `written` gains each new content. Content leaves it only when a user overwrites or deletes it. */
function editAtRandom(device, { below, pick }, written, label) {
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

/** Passes requests on, and calls `cut` at one of them: before the server sees it, or before its answer comes back. */
async function startProxy() {
  const trap = { left: -1, late: false, cut: () => {} };
  const proxy = createServer((incoming, outgoing) => {
    const sprung = trap.left-- === 0;
    const { late, cut } = trap;
    if (sprung && !late) return cut();
    const { method, headers } = incoming;
    const onward = request(server.url + incoming.url, { method, headers }, (answer) => {
      if (sprung) answer.resume().on("end", cut);
      else answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers));
    });
    incoming.on("error", () => onward.destroy()).pipe(onward.on("error", () => outgoing.destroy()));
  });
  await new Promise((resolve) => proxy.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => proxy.close().closeAllConnections());
  return { url: `http://127.0.0.1:${proxy.address().port}`, trap };
}

async function simulate(seed, steps, syncUntilCut) {
  const random = randomOf(seed);
  const [files, proxy] = [await newFiles(server), await startProxy()];
  const devices = [0, 1, 2].map(() => newDevice(server, files.id));
  const written = new Set();
  let cuts = 0;
  for (let step = 0; step < steps; step++) {
    const device = random.pick(devices);
    for (let edit = random.below(6); edit >= 0; edit--) editAtRandom(device, random, written, `${step}.${edit}`);
    if (random.below(2) === 0) {
      Object.assign(proxy.trap, { left: 3 + random.below(7), late: random.below(2) === 0 });
      if (await syncUntilCut(device, files.id, proxy)) cuts++;
    } else {
      const together = devices.filter((each) => each === device || random.below(4) === 0);
      await Promise.all(together.map((each) => each.sync({ massDeletion: "allow" })));
    }
  }
  for (const device of [...devices, ...devices]) {
    expect((await device.sync({ massDeletion: "allow" })).problems).toEqual([]);
  }
  const fresh = newDevice(server, files.id);
  await fresh.sync();
  const tree = readTree(fresh.root);
  for (const device of devices) expect(device.tree()).toEqual(tree);
  expect([...written].filter((content) => !Object.values(tree).includes(content))).toEqual([]);
  expect(cuts).toBeGreaterThan(0);
}

test.each(seeds(1))(
  "three folders converge with nothing lost when the command is killed (seed %i)",
  (seed) =>
    simulate(seed, 16, async (device, container, { url, trap }) => {
      const options = ["--once", "--allow-mass-delete", "--url", url, "--key", server.adminKey];
      const command = spawnCli(["sync", device.root, container, ...options]);
      trap.cut = () => command.child.kill("SIGKILL");
      const { code } = await command.finished;
      expect([0, null]).toContain(code);
      return code === null;
    }),
  180_000,
);

test.each(seeds(3))("three folders converge with nothing lost when syncs are cut short (seed %i)", (seed) =>
  simulate(seed, 30, async (device, _, { url, trap }) => {
    const stop = new AbortController();
    trap.cut = () => stop.abort();
    const through = { url, headers: { authorization: `Bearer ${server.adminKey}` } };
    await device.sync({ server: through, signal: stop.signal, massDeletion: "allow" }).catch((error) => {
      if (!stop.signal.aborted) throw error;
    });
    return stop.signal.aborted;
  }),
);
