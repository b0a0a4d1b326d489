import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { expect, test } from "vitest";
import { EMPTY_HASH } from "../../src/core/files/content.ts";
import { ATTACHMENTS_COLLECTION } from "../../src/core/model.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { newApp } from "./fixtures.ts";

const PEOPLE = [
  { subject: "alice", groups: [] },
  { subject: "bob", groups: ["red"] },
  { subject: "carol", groups: ["red", "blue"] },
  { subject: null, groups: [] },
];
/** Each record may belong to one in the next collection. */
const COLLECTIONS = ["notes", "tasks", "projects"];
const parentCollection = (collection: string) =>
  COLLECTIONS[(COLLECTIONS.indexOf(collection) + 1) % COLLECTIONS.length];
const FIRST_FIELDS = { owner: "alice", editors: ["bob"], team: "red", parentId: "1" };
const ROLES = ["NONE", "VIEWER", "EDITOR", "OWNER"];

const subject = fc.constantFrom("alice", "bob", "carol");
const group = fc.constantFrom("red", "blue");
const collection = fc.constantFrom(...COLLECTIONS);
const person = fc.nat(PEOPLE.length - 1);
const rule = fc
  .tuple(
    fc.oneof(
      {
        weight: 6,
        arbitrary: fc.constantFrom(
          { allow: "OWNER" },
          { allow: "OWNER", field: "editors" },
          { allow: "GROUPS", field: "team" },
        ),
      },
      {
        weight: 6,
        arbitrary: fc.constantFrom(
          { allow: "OWNER", via: "parent", field: "editors" },
          { allow: "OWNER", via: "parent.parent" },
          { allow: "GROUPS", via: "parent.parent.parent", field: "team" },
        ),
      },
      {
        weight: 1,
        arbitrary: fc.constantFrom({ allow: "GROUPS", groups: ["blue"] }, { allow: "USERS" }, { allow: "PUBLIC" }),
      },
    ),
    fc.constantFrom(null, null, ["READ"], ["CREATE", "UPDATE"]),
  )
  .map(([audience, actions]) => ({ ...audience, actions }));
const change = fc
  .record({
    op: fc.constantFrom("UPSERT", "UPSERT", "UPSERT", "DELETE"),
    collection,
    id: fc.constantFrom("1", "2"),
    set: fc.record(
      {
        owner: subject,
        editors: fc.array(subject, { maxLength: 2 }),
        team: fc.option(group),
        n: fc.nat(9),
        parentId: fc.constantFrom("1", "1", "1", "2", "2", null),
      },
      { requiredKeys: ["parentId"] },
    ),
  })
  .map(({ set, ...rest }) => (rest.op === "DELETE" ? rest : { ...rest, set }));
const grant = fc.record({
  principal: fc.oneof(
    fc.tuple(fc.constant("SUBJECT"), subject),
    fc.tuple(fc.constant("GROUP"), group),
    fc.tuple(fc.constantFrom("USERS", "PUBLIC"), fc.constant(null)),
  ),
  role: fc.constantFrom(...ROLES),
  only: fc.option(collection, { freq: 2 }),
});
const step = fc.oneof(
  {
    weight: 16,
    arbitrary: fc.record({
      changes: fc.array(change, { minLength: 1, maxLength: 3 }),
      by: fc.option(person, { freq: 2 }),
    }),
  },
  { weight: 4, arbitrary: fc.record({ pull: person, limit: fc.constantFrom(1, 2, 100) }) },
  { weight: 5, arbitrary: fc.record({ attachTo: fc.record({ collection, id: fc.constantFrom("1", "2") }) }) },
  { weight: 3, arbitrary: fc.constant({ everyoneSyncs: true }) },
  { weight: 2, arbitrary: fc.record({ grant }) },
  { weight: 1, arbitrary: fc.record({ collection, rules: fc.array(rule, { maxLength: 3 }) }) },
);

/** The rules as docs/access.md states them, written without the server's code. */
function mayRead(world, { subject, groups }, record): boolean {
  if (record.attachedTo) return mayRead(world, { subject, groups }, world.records.get(record.attachedTo));
  const applies = ({ principal: [kind, id], only }) =>
    (only === null || only === record.collection) &&
    { PUBLIC: true, USERS: subject !== null, SUBJECT: id === subject, GROUP: groups.includes(id) }[kind];
  const rank = Math.max(0, ...world.grants.filter(applies).map(({ role }) => ROLES.indexOf(role)));
  const rules = world.rules[record.collection];
  if (rank === 0 || rank === 3 || rules.length === 0) return rank > 0;
  return rules.some(({ allow, via, field, groups: fixed, actions }) => {
    if (actions && !actions.includes("READ")) return false;
    if (allow === "PUBLIC" || subject === null) return allow === "PUBLIC";
    const names = [fixed ?? ancestorOf(world, record, via)?.data[field ?? "owner"]].flat();
    return (
      allow === "USERS" || (allow === "OWNER" ? names.includes(subject) : groups.some((name) => names.includes(name)))
    );
  });
}

function ancestorOf(world, record, via: string | undefined) {
  let reached = record;
  for (const _ of via?.split(".") ?? []) {
    const parent = reached && world.records.get(`${parentCollection(reached.collection)}/${reached.data.parentId}`);
    reached = parent?.deleted ? undefined : parent;
  }
  return reached;
}

const keyOf = ({ collection, id }) => `${collection}/${id}`;

describeOnEachDatabase("what a caller has synced", (server) => {
  test("equals what it may read, while grants, rules, owners and parents change", { timeout: 180_000 }, async () => {
    const app = await newApp(server);
    const clients = await Promise.all(
      PEOPLE.map(({ subject, groups }) => (subject ? app.user(subject, { groups }) : app.visitor)),
    );
    const seen = { evictions: 0, expiries: 0, lockOuts: 0, evictedFiles: 0, evictedUnchanged: 0 };

    async function run(firstRules, steps) {
      const c = await app.newContainer();
      const world = { grants: [], rules: {}, records: new Map() };
      const devices = PEOPLE.map((who, at) => ({
        who,
        client: clients[at],
        copy: new Map(),
        cursor: undefined,
        everReadable: new Set(),
      }));
      const noteReadable = (record) => {
        for (const device of devices) if (mayRead(world, device.who, record)) device.everReadable.add(keyOf(record));
      };

      async function pull(device, limit: number): Promise<boolean> {
        const page = await device.client.page(c, device.cursor, { limit }).catch((error) => error);
        if (page instanceof Error) {
          expect(["CURSOR_EXPIRED", "NOT_FOUND"]).toContain(page.code);
          seen[page.code === "NOT_FOUND" ? "lockOuts" : "expiries"]++;
          Object.assign(device, { copy: new Map(), cursor: undefined });
          if (page.code === "CURSOR_EXPIRED") return true;
        } else {
          for (const item of page.items) {
            // A tombstone has the readers that its ancestors gave it at its deletion.
            if (item._deleted) expect([...device.everReadable]).toContain(keyOf(item));
            else expect(mayRead(world, device.who, world.records.get(keyOf(item)))).toBe(true);
            if (item._deleted) device.copy.delete(keyOf(item));
            else device.copy.set(keyOf(item), item.data);
          }
          for (const key of page.evicted.map(keyOf)) {
            expect([...device.everReadable]).toContain(key);
            const { data, attachedTo } = world.records.get(key);
            if (isDeepStrictEqual(device.copy.get(key), data)) seen[attachedTo ? "evictedFiles" : "evictedUnchanged"]++;
            if (device.copy.delete(key)) seen.evictions++;
          }
          device.cursor = page.cursor;
          if (page.hasMore) return true;
        }
        const readable = [...world.records].filter(
          ([, record]) => !record.deleted && mayRead(world, device.who, record),
        );
        expect(Object.fromEntries(device.copy)).toEqual(
          Object.fromEntries(readable.map(([key, { data }]) => [key, data])),
        );
        return false;
      }

      async function write({ changes, by }) {
        const results = await (by === null ? app : clients[by]).commit(c, ...changes).catch((error) => {
          expect(["FORBIDDEN", "NOT_FOUND"]).toContain(error.code);
        });
        for (const { op, collection, id, set } of results ? changes : []) {
          const old = world.records.get(keyOf({ collection, id }));
          const creates = !old || old.deleted;
          const fills = world.rules[collection].filter(
            ({ allow, via, field, actions }) =>
              allow === "OWNER" && !via && (!field || !actions || actions.includes("CREATE")),
          );
          const writer = PEOPLE[by]?.subject;
          const filled = Object.fromEntries(writer ? fills.map(({ field }) => [field ?? "owner", writer]) : []);
          const data = op === "DELETE" ? old.data : { ...(creates ? filled : old.data), ...set };
          const record = { collection, id, data, deleted: op === "DELETE" };
          world.records.set(keyOf(record), record);
          if (record.deleted) noteReadable(record);
        }
        for (const file of world.records.values()) {
          if (file.attachedTo && world.records.get(file.attachedTo).deleted) file.deleted = true;
        }
      }

      async function attach({ collection, id: record }) {
        const attachedTo = keyOf({ collection, id: record });
        if (world.records.get(attachedTo)?.deleted !== false) return;
        const key = { collection: ATTACHMENTS_COLLECTION, id: String(world.records.size) };
        const data = { collection, record, name: "empty", contentHash: EMPTY_HASH, size: 0 };
        await app.commit(c, { op: "CREATE", ...key, set: data });
        world.records.set(keyOf(key), { ...key, data, attachedTo, deleted: false });
      }

      async function share({ principal, role, only }) {
        const limited = only !== null && (role === "VIEWER" || role === "EDITOR");
        await app.setRole(c, ...principal, role, limited ? [only] : undefined);
        world.grants = world.grants.filter(
          (old) => `${old.principal}` !== `${principal}` || (role !== "NONE" && (old.only !== null) !== limited),
        );
        world.grants.push({ principal, role, only: limited ? only : null });
      }

      for (const collection of COLLECTIONS) {
        const relations = [
          { name: "parent", kind: "BELONGS_TO", collection: parentCollection(collection), field: "parentId" },
        ];
        await app.setRules(c, [], collection, { relations, attachments: true });
        world.rules[collection] = [];
      }
      const firstRecords = COLLECTIONS.map((collection) => ({ collection, id: "1" }));
      const opening = [
        ...COLLECTIONS.map((collection, at) => ({ collection, rules: firstRules[at] })),
        { grant: { principal: ["USERS", null], role: "EDITOR", only: null } },
        { by: null, changes: firstRecords.map((key) => ({ op: "UPSERT", ...key, set: FIRST_FIELDS })) },
        ...firstRecords.map((attachTo) => ({ attachTo })),
        { everyoneSyncs: true },
      ];
      for (const step of [...opening, ...steps, { everyoneSyncs: true }]) {
        if (step.changes) await write(step);
        else if (step.attachTo) await attach(step.attachTo);
        else if (step.grant) await share(step.grant);
        else if (step.rules)
          world.rules[step.collection] = (await app.setRules(c, step.rules, step.collection)) && step.rules;
        else if (step.everyoneSyncs) for (const device of devices) while (await pull(device, 3));
        else await pull(devices[step.pull], step.limit);
        for (const record of world.records.values()) noteReadable(record);
      }
    }

    const rules = fc.array(rule, { minLength: 1, maxLength: 3 });
    const property = fc.asyncProperty(
      fc.tuple(rules, rules, rules),
      fc.array(step, { minLength: 40, maxLength: 70 }),
      run,
    );
    const numRuns = Number(process.env.RUNS ?? 16);
    await fc.assert(property, { seed: Number(process.env.SEED ?? 20261221), numRuns, endOnFailure: true });
    expect(Math.min(...Object.values(seen))).toBeGreaterThan(0);
  });
});
