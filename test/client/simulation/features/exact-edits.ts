import { expect } from "vitest";
import { queryDirectly } from "../direct-queries.ts";
import type { Action, Feature } from "../feature.ts";
import type { Process } from "../process.ts";

export const EXACT_COLLECTIONS = ["shared", "accounts", "notes"];
const ACCOUNTS = ["a", "b", "c"];

/** Edits that can never conflict or be refused, with a model of what the devices were told is saved. */
export const exactEdits: Feature = (world) => {
  const { random } = world;
  const model = { count: 0, balances: { a: 0, b: 0, c: 0 }, tags: [], notes: {}, fields: {} };
  let serial = 0;
  const newName = ({ device }: Process) => `${device.user}${++serial}`;

  const edits: Record<string, Action["run"]> = {
    async increment(process) {
      // Counted first, since observers see it before it is saved.
      model.count++;
      const increment = (container) => container.collection("shared").increment("counter", { n: 1 });
      if (!(await process.saves(increment))) model.count--;
    },
    async transfer(process) {
      const [from, to] = [random.pick(ACCOUNTS), random.pick(ACCOUNTS)];
      const transfer = async (transaction) => {
        await transaction.collection("accounts").increment(from, { balance: -7 });
        await transaction.collection("accounts").increment(to, { balance: 7 });
      };
      if (!(await process.saves((container) => container.transaction(transfer)))) return;
      model.balances[from] -= 7;
      model.balances[to] += 7;
    },
    async tag(process) {
      const tag = newName(process);
      const insert = (container) => container.collection("shared").editList("doc", "tags", { insert: [tag] });
      if (await process.saves(insert)) model.tags.push(tag);
    },
    async type(process) {
      const fields = { [process.device.user]: newName(process) };
      const update = (container) => container.collection("shared").update("doc", fields);
      if (await process.saves(update)) Object.assign(model.fields, fields);
    },
    async "create note"(process) {
      const id = newName(process);
      if (await process.saves((container) => container.collection("notes").create({ id }))) model.notes[id] = {};
    },
    async "delete note"(process) {
      // A tab can delete only what it has seen, and may not have read the other tab's notes yet.
      const seen = (await process.container.collection("notes").find()).map(({ id }) => id);
      const id =
        random.pick(seen.filter((each) => each in model.notes && each.startsWith(process.device.user)).sort()) ??
        "none";
      if (await process.saves((container) => container.collection("notes").delete(id))) delete model.notes[id];
    },
  };

  return {
    collections: EXACT_COLLECTIONS,
    actions: Object.entries(edits).map(([name, run]) => ({ name, run, weight: name === "increment" ? 6 : 3 })),
    async setUp() {
      await world.commit([
        { op: "CREATE", collection: "shared", id: "counter", set: { n: 0 } },
        { op: "CREATE", collection: "shared", id: "doc", set: { tags: [] } },
        ...ACCOUNTS.map((id) => ({ op: "CREATE", collection: "accounts", id, set: { balance: 0 } })),
      ]);
      await world.configure("shared", { mergeRules: [{ field: "tags", rule: "LIST" }] });
    },
    watch(process) {
      const { container, device } = process;
      let highest = 0;
      container.collection("accounts").observe({}, ({ items }) => {
        const sum = items.reduce((total, { balance }) => total + balance, 0);
        if (sum !== 0 || items.length !== ACCOUNTS.length) throw new Error(`${device.name} saw a commit in half`);
      });
      container.collection("shared").observeRecord("counter", ({ n }) => {
        if (process.dead) return;
        if (n < highest || n > model.count) throw new Error(`${device.name} saw the counter at ${n} after ${highest}`);
        highest = n;
      });
    },
    async check() {
      const [shared, accounts, notes] = await Promise.all(EXACT_COLLECTIONS.map((name) => queryDirectly(world, name)));
      expect(shared.counter, "the counter is exact").toEqual({ n: model.count });
      expect({ ...shared.doc, tags: shared.doc.tags.toSorted() }).toEqual({
        ...model.fields,
        tags: model.tags.toSorted(),
      });
      expect(ACCOUNTS.map((id) => accounts[id].balance)).toEqual(Object.values(model.balances));
      expect(notes, "no acknowledged edit is lost").toEqual(model.notes);
      const isExact = ({ collection }) => EXACT_COLLECTIONS.includes(collection);
      for (const { container } of world.processes) {
        const rejections = container.rejections().filter(({ changes }) => changes.some(isExact));
        const conflicts = container.conflicts().filter(isExact);
        expect({ rejections, conflicts }).toEqual({ rejections: [], conflicts: [] });
      }
    },
  };
};
