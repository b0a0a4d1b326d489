import { aliases, times, together } from "../greedy-caller.mjs";
import { LARGE_RECORDS } from "../world.mjs";

const record = (container, id) => `record(container: "${container}", collection: "c", id: "${id}")`;
const records = (container, more = "") => `records(container: "${container}", collection: "c" ${more})`;

export default {
  "one large record under 2,000 aliases": (caller, { large }) =>
    caller.ask(`{ ${aliases(2000, () => `${record(large, 0)} { data }`)} }`),

  "every large record, many times at once": (caller, { large }) =>
    together(30, () => caller.ask(`{ ${aliases(LARGE_RECORDS, (at) => `${record(large, at)} { data }`)} }`)),

  "aliases of one record's data": (caller, { large }) =>
    caller.ask(`{ ${record(large, 1)} { ${aliases(5000, () => "data")} } }`),

  "aliases of an entry that is small only as text": (caller, { entries }) =>
    caller.ask(`{ ${aliases(500, () => `entry(container: "${entries}", key: "0") { value }`)} }`),

  "aliases of a full page": (caller, { large }) =>
    caller.ask(`{ ${aliases(1000, () => `${records(large)} { items { id } }`)} }`),

  "aliases of a sync page": (caller, { many }) =>
    caller.ask(`{ ${aliases(200, () => `baseSync(container: "${many}", limit: 5000) { items { id data } }`)} }`),

  "aliases of history": (caller, { large }) =>
    caller.ask(`{ ${aliases(500, () => `auditLog(container: "${large}") { items { record { data } } }`)} }`),

  "aliases of tombstones": (caller, { scratch }) =>
    caller.ask(
      `{ ${aliases(400, () => `tombstones(container: "${scratch}", collection: "c", first: 5000) { items { id } }`)} }`,
    ),

  "aliases within introspection": (caller) =>
    caller.ask(`{ __schema { types { ${aliases(3000, () => "fields { name description args { name } }")} } } }`),

  "aliases of introspection": (caller) =>
    caller.ask(`{ ${aliases(2000, () => "__schema { types { fields { name args { name description } } } }")} }`),

  "millions of small values": (caller, { many }) =>
    caller.ask(`{ ${records(many, "first: 5000")} { items { ${aliases(900, () => "id")} } } }`),

  "200 aggregates": (caller, { many }) =>
    caller.ask(`{ ${aliases(200, () => `aggregate(container: "${many}", collection: "c", field: "n") { sum }`)} }`),

  "scans with the largest filter": (caller, { many }) => {
    const filter = { or: times(250, (at) => ({ field: "text", contains: `x${at}` })) };
    return together(20, () =>
      caller.ask(`query ($f: Filter) { ${records(many, "filter: $f")} { count } }`, { f: filter }),
    );
  },

  "relations within relations": (caller, { many }) => {
    const related = (inner) => `related(name: "children", first: 30) { items { ${inner} } }`;
    return caller.ask(`{ ${aliases(50, () => `${record(many, 0)} { ${related(related("data"))} }`)} }`);
  },

  "answers that nobody reads": async (caller, { large }) => {
    await together(100, () => caller.ask(`{ ${records(large)} { items { data } } }`, {}, { reads: false }));
    await caller.gone;
  },

  "thousands of errors in a long document": (caller) =>
    caller.ask(`${"\n".repeat(500_000)}{ ${aliases(2000, () => `${record("missing", 0)} { id }`)} }`),

  "large documents, each new": (caller) =>
    caller.ask(`{ ${aliases(4000, () => "viewer { subject }")} } #${Math.random()}`),

  "requests that are small only as text": (caller) => {
    const body = `{"query":"{ __typename }","variables":{"v":[${"{},".repeat(5_000_000)}{}]}}`;
    return together(4, () => caller.post(body));
  },

  "bodies that never finish": async (caller) => {
    const start = Buffer.alloc(15_000_000, " ");
    void together(20, () => caller.post(start, { finishes: false }));
    // Its small requests still pass.
    await caller.ask("{ __typename }");
    await caller.gone;
  },

  "10,000 queries on one socket": async (caller, { many }) => {
    const socket = await caller.socket();
    for (let at = 0; at < 10_000; at++) socket.start(`{ ${records(many, "first: 20")} { items { data } } }`);
    await caller.gone;
  },

  "first syncs": (caller, { many, records }) =>
    caller.ask(`{ baseSync(container: "${many}", limit: ${Math.min(records, 5000)}) { items { id data _version } } }`),
};
