// GREEDY_MINUTES=30 goes on with new mixes for that long. GREEDY_SEED repeats a run's mixes.
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { DATABASES, newDatabaseUrl } from "../support/postgres.ts";
import { spawnServer } from "../support/process.ts";
import { GreedyCaller } from "./greedy-caller.mjs";
import { keepDoing, OPERATIONS } from "./operations.mjs";
import { COMMIT, clientOf, greedyApp, quietApp, SERVE_ARGS, upsert } from "./world.mjs";

const SEED = Number(process.env.GREEDY_SEED ?? Math.floor(Math.random() * 2 ** 31));
const EXTRA_MS = Number(process.env.GREEDY_MINUTES ?? 0) * 60_000;
const CALLERS_AT_ONCE = 10;
/** A mix lasts for this time, and until the quiet app has made this many writes beside it. */
const MIX_MS = EXTRA_MS > 0 ? 10_000 : 2000;
const QUIET_WRITES = 10;

function shuffler(seed: number) {
  let state = seed;
  const random = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state;
  };
  return (names: string[]) =>
    names
      .map((name) => ({ name, place: random() }))
      .sort((a, b) => a.place - b.place)
      .map(({ name }) => name);
}

// Memory is charged above the store, so the quick run needs one database.
describe.each(EXTRA_MS > 0 ? DATABASES : ["sqlite"])("greedy callers on %s", (database) => {
  test(`neither kill a server with a 1 GiB heap nor fail another app (GREEDY_SEED=${SEED})`, {
    timeout: 600_000 + EXTRA_MS,
  }, async () => {
    const databaseUrl = database === "postgresql" ? await newDatabaseUrl() : undefined;
    const server = await spawnServer({
      databaseUrl,
      args: SERVE_ARGS,
      env: { NODE_OPTIONS: "--max-old-space-size=1024" },
    });
    const world = await greedyApp(server, { records: 5000, users: 4 });
    const quiet = await quietApp(server);
    const ask = clientOf(server.url, quiet.token);
    let written = 0;

    async function writeAndRead() {
      const id = `${written++}`;
      await ask(COMMIT, { c: quiet.container, changes: [upsert(id, { id_: id })] });
      const read = await ask(`{ record(container: "${quiet.container}", collection: "c", id: "${id}") { data } }`);
      expect(read.data).toEqual({ id_: id });
    }

    async function runMix(names: string[]) {
      const callers = names.map((_, at) => new GreedyCaller(world, world.tokens[at % world.tokens.length]));
      const running = names.map((name, at) => keepDoing(name, callers[at]));
      try {
        const [until, enough] = [Date.now() + MIX_MS, written + QUIET_WRITES];
        for (; Date.now() < until || written < enough; await sleep(20)) await writeAndRead();
      } catch (cause) {
        throw new Error(`The quiet app failed beside: ${names.join("; ")}\n${server.stderr.slice(-2000)}`, { cause });
      } finally {
        for (const caller of callers) caller.leave();
        await Promise.all(running);
      }
      expect(
        names.filter((_, at) => callers[at].outcomes.has("INTERNAL")),
        server.stdout.slice(-2000),
      ).toEqual([]);
    }

    const shuffled = shuffler(SEED);
    const end = Date.now() + EXTRA_MS;
    do {
      const names = shuffled(Object.keys(OPERATIONS));
      while (names.length > 0) await runMix(names.splice(0, CALLERS_AT_ONCE));
    } while (Date.now() < end);

    // All that the callers held comes back: one of them can read a full page again.
    const page = `{ records(container: "${world.large}", collection: "c") { items { data } } }`;
    const readsPage = () =>
      clientOf(
        server.url,
        world.tokens[0],
      )(page).then(
        ({ items }) => items.length > 0,
        () => false,
      );
    await expect.poll(readsPage, { timeout: 120_000, interval: 200 }).toBe(true);
    expect((await ask(`{ records(container: "${quiet.container}", collection: "c") { count } }`)).count).toBe(written);
    expect(server.child.exitCode).toBeNull();
  });
});
