// Three folders are edited at random and synced, with syncs cut short. Replay a failure with SEED=n.
import { createServer, request } from "node:http";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { newDevice, newFiles, readTree } from "../files/support.ts";
import { spawnCli } from "../support/process.ts";
import { startServer } from "../support/server.ts";
import { editAtRandom, randomOf, seeds } from "./random-edits.ts";

const server = {};
beforeAll(async () => void Object.assign(server, await startServer()));
afterAll(() => server.close());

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
