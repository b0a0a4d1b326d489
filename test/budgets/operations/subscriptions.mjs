import { aliases, times, together } from "../greedy-caller.mjs";
import { COMMIT, MEGABYTE, upsert } from "../world.mjs";

const CHANGES = "subscription ($c: ID!, $s: [Scope!]) { changes(container: $c, scope: $s) { items { id data } } }";
const scopeFrom = (least) => [{ collection: "c", filter: { field: "n", ge: -least } }];

async function keepWriting(caller, container) {
  while (!caller.hasLeft) {
    await caller.ask(COMMIT, {
      c: container,
      changes: [upsert(0, { n: Math.random(), text: MEGABYTE.slice(600_000) })],
    });
  }
}

export default {
  "150 scopes on one socket": async (caller, { many }) => {
    const socket = await caller.socket();
    for (let at = 0; at < 150; at++) socket.start(CHANGES, { c: many, s: scopeFrom(at) });
    await caller.gone;
  },

  "150 paused sockets": async (caller, { large }) => {
    await together(150, async (at) => {
      const socket = await caller.socket();
      socket.start(CHANGES, { c: large, s: scopeFrom(at) });
      socket.pause();
    });
    await caller.gone;
  },

  "150 paused event streams": async (caller, { large }) => {
    const options = { headers: { accept: "text/event-stream" }, reads: false };
    await together(150, (at) => caller.ask(CHANGES, { c: large, s: scopeFrom(at) }, options));
    await caller.gone;
  },

  "3,000 scopes over large live changes": async (caller, { busy }) => {
    const socket = await caller.socket();
    for (let at = 0; at < 3000; at++) socket.start(CHANGES, { c: busy, s: scopeFrom(at) });
    await keepWriting(caller, busy);
  },

  "aliases in each event": async (caller, { busy }) => {
    await together(20, async (at) => {
      const socket = await caller.socket();
      socket.start(`subscription { changes(container: "${busy}") { items { ${aliases(200 + at, () => "data")} } } }`);
      socket.pause();
    });
    await keepWriting(caller, busy);
  },

  "idle subscriptions with large scopes": async (caller, { scratch }) => {
    const socket = await caller.socket();
    const s = [{ collection: "none", filter: { field: "n", in: times(10_000, (at) => `${at}`) } }];
    for (let at = 0; at < 1000; at++) socket.start(CHANGES, { c: scratch, s });
    await caller.gone;
  },

  "idle subscriptions that watch 1,000 containers": async (caller, { scratch }) => {
    const socket = await caller.socket();
    const p = times(1000, () => ({ container: scratch }));
    for (let at = 0; at < 1000; at++) {
      socket.start("subscription ($p: [Position!]!) { containerChanged(positions: $p) { kind } }", { p });
    }
    await caller.gone;
  },

  "thousands of long polls in one request": (caller, { scratch }) =>
    caller.ask(`query ($p: [Position!]!) { ${aliases(4000, () => "awaitChanges(positions: $p) { kind }")} }`, {
      p: times(1000, () => ({ container: scratch })),
    }),

  "badges that search the whole container": async (caller, { many }) => {
    const socket = await caller.socket();
    for (let at = 0; at < 2000; at++) {
      socket.start(
        `subscription { badgeChanged(container: "${many}", deviceId: "d", target: { collection: "none" }) }`,
      );
    }
    await caller.gone;
  },

  "notices of containers that nobody reads": async (caller) => {
    const socket = await caller.socket();
    for (let at = 0; at < 5000; at++) socket.start("subscription { containersChanged { container } }");
    socket.pause();
    while (!caller.hasLeft) await caller.ask("mutation { createContainer(input: {}) { id } }");
  },
};
