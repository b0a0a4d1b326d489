import { randomUUID } from "node:crypto";
import { aliases, times, together } from "../greedy-caller.mjs";
import { COMMIT, CONFIGURE, LARGE_RECORDS, upsert } from "../world.mjs";

const rows = (count, length) => times(count, () => upsert(randomUUID(), { n: 1, text: "x".repeat(length) }));
const increment = (id) => ({ op: "UPDATE", collection: "c", id: `${id}`, increment: { n: 1 } });

export default {
  "an import": (caller, { scratch }) => caller.ask(COMMIT, { c: scratch, changes: rows(500, 250) }),

  "the largest commits": (caller, { scratch }) =>
    together(3, () => caller.ask(COMMIT, { c: scratch, changes: rows(10_000, 1000) })),

  "10,000 small writes on one socket": async (caller, { scratch }) => {
    const socket = await caller.socket();
    for (let at = 0; at < 10_000; at++) socket.start(COMMIT, { c: scratch, changes: rows(1, 10) });
    await caller.gone;
  },

  "small writes to large records": (caller, { large }) =>
    together(20, (at) => caller.ask(COMMIT, { c: large, changes: [increment(2 + (at % (LARGE_RECORDS - 2)))] })),

  "a push of small commits to a large record": (caller, { large }) =>
    caller.ask(
      "mutation ($c: ID!, $d: ID!, $k: [DeviceCommit!]!) { push(container: $c, deviceId: $d, commits: $k) { sequence } }",
      {
        c: large,
        d: randomUUID(),
        k: times(100, (at) => ({ sequence: at + 1, changes: [increment(0)] })),
      },
    ),

  "rejected pushes from ever new devices": (caller, { scratch }) =>
    caller.ask(
      "mutation ($c: ID!, $d: ID!, $k: [DeviceCommit!]!) { push(container: $c, deviceId: $d, commits: $k) { sequence } }",
      { c: scratch, d: randomUUID(), k: times(500, (at) => ({ sequence: at + 1, changes: [increment("none")] })) },
    ),

  "aliases in the answer to a write": (caller, { large }) =>
    caller.ask(`mutation { updateRecord(container: "${large}", collection: "c", id: "0", increment: { n: 1 }) {
      ${aliases(2000, () => "record { data }")} } }`),

  "an index build": async (caller, { many }) => {
    await caller.ask(CONFIGURE, { c: many, input: { indexes: [{ fields: ["n"] }] } });
    await caller.ask(CONFIGURE, { c: many, input: { indexes: [] } });
  },

  "deleting by filter": async (caller, { scratch }) => {
    await caller.ask(COMMIT, { c: scratch, changes: rows(500, 10) });
    await caller.ask(
      `mutation { deleteRecords(container: "${scratch}", collection: "c", filter: { field: "n", eq: 1 }) }`,
    );
  },
};
