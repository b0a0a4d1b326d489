import { expect, it, vi } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { creates, newContainer } from "./sync-client.ts";

describeOnEachDatabase("records", (server) => {
  it("are created, updated and deleted by their own mutations, with a rising version", async () => {
    const place = `container: "${await server.newContainer()}", collection: "todos"`;
    const run = async (field) =>
      Object.values(await server.request(`mutation { ${field} { record { id data _version _deleted } } }`))[0].record;
    const { id, ...made } = await run(`createRecord(${place}, data: {title: "Milk", n: 1, old: true})`);
    expect(made).toEqual({ data: { title: "Milk", n: 1, old: true }, _version: 1, _deleted: false });
    expect(
      await run(`updateRecord(${place}, id: "${id}", set: {done: true}, unset: ["old"], increment: {n: 2})`),
    ).toMatchObject({
      data: { title: "Milk", n: 3, done: true },
      _version: 2,
    });
    expect(await run(`deleteRecord(${place}, id: "${id}")`)).toEqual({ id, data: {}, _version: 3, _deleted: true });
    expect(
      await server.request(
        `{ a: record(${place}, id: "${id}") { id } b: record(${place}, id: "${id}", includeDeleted: true) { _deleted } }`,
      ),
    ).toEqual({ a: null, b: { _deleted: true } });
  });

  it("come back exactly as written, by every path (invariant 9)", async () => {
    const api = await newContainer(server);
    const data = JSON.parse(String.raw`{"nul": "a\u0000b", "lone": "\ud800", "big": {"$int": "9007199254740993"},
      "none": null, "__proto__": {"x": 1}, "constructor": 1, "when": {"$date": "2026-01-02T03:04:05.678Z"},
      "bytes": {"$bytes": "AAEC"}, "tiny": 5e-324, "text": "'\"\\ $1 ? \u2028 😀 {a,b}", "": [[], {}]}`);
    const id = `I"d\\'$1{,}\n😀`;
    const live = api.changes();
    await live.next();
    const seen = [
      (await api.push("phone", 1, [[{ op: "CREATE", id, set: data }]]))[0].results[0].record,
      (await api.push("phone", 1, [[{ op: "CREATE", id, set: data }]]))[0].results[0].record,
      await api.read(id),
      (await api.base()).items[0],
      (await api.base({ scope: [{ collection: "todos" }] })).items[0],
      (await live.next()).items[0],
    ];
    await live.close();
    for (const record of seen) expect([record.id, JSON.stringify(record.data)]).toEqual([id, JSON.stringify(data)]);
    expect(await api.read(id.toLowerCase())).toBeNull();
  });

  it("refuse a bare integer that would lose digits, naming $int (invariant 9)", async () => {
    const place = `container: "${await server.newContainer()}", collection: "c"`;
    await expect(
      server.request(`mutation { createRecord(${place}, data: {n: 9007199254740993}) { record { id } } }`),
    ).rejects.toMatchObject({ code: "BAD_INPUT", message: expect.stringContaining("$int") });
  });

  it("clear a field that is set to null, and keep one that is left out", async () => {
    const api = await newContainer(server);
    await api.create("a", { note: "x", title: "t" });
    await api.update("a", { note: null }, { _version: 1 });
    expect((await api.update("a", { title: "u" }, { _version: 1 })).record.data).toEqual({ note: null, title: "u" });
  });

  it("raise neither version nor revision for a change that alters nothing", async () => {
    const api = await newContainer(server);
    await api.create("a", { n: 1 });
    expect(await api.commit([{ op: "UPDATE", id: "a", set: { n: 1 } }])).toMatchObject({
      revision: 1,
      results: [{ record: { _version: 1 } }],
    });
  });

  it("refuse a second creation, revive a tombstone, and do not find an unknown id", async () => {
    const api = await newContainer(server);
    await api.create("a", { old: 1 });
    await expect(api.create("a", {})).rejects.toMatchObject({ code: "ALREADY_EXISTS", record: { data: { old: 1 } } });
    await api.remove("a");
    expect((await api.create("a", { fresh: 1 })).record).toMatchObject({ _version: 3, _deleted: false });
    expect((await api.read("a")).data).toEqual({ fresh: 1 });
    await expect(api.update("b", { n: 1 })).rejects.toMatchObject({ code: "NOT_FOUND" });
  });

  it("check a condition against the record as it is now", async () => {
    const api = await newContainer(server);
    await api.create("a", { stock: 5 });
    const take = () =>
      api.change({ op: "UPDATE", id: "a", increment: { stock: -1 }, condition: { field: "stock", gt: 0 } });
    const tries = await Promise.allSettled(Array.from({ length: 12 }, take));
    expect(tries.filter(({ status }) => status === "fulfilled")).toHaveLength(5);
    expect(tries.find(({ reason }) => reason).reason).toMatchObject({
      code: "CONDITION_FAILED",
      record: { data: { stock: 0 } },
    });
  });

  it("commit all changes or none, at one revision", async () => {
    const api = await newContainer(server);
    await expect(api.commit([...creates(2), { op: "DELETE", id: "nobody" }])).rejects.toMatchObject({
      code: "NOT_FOUND",
      changeIndex: 2,
    });
    expect(await api.base()).toMatchObject({ items: [], revision: 0 });
    const twice = [1, 2].map((n) => ({ op: "UPDATE", id: "r0", _version: 1, set: { n } }));
    expect((await api.commit(creates(2), 0)).revision).toBe(1);
    await expect(api.commit(twice, 0)).rejects.toMatchObject({ code: "CONFLICT", revision: 1 });
    expect((await api.commit(twice, 1)).results[1]).toMatchObject({ record: { data: { n: 2 } }, conflicts: [] });
  });

  it("share transactions, where one's rejection does not fail its neighbours", async () => {
    const [one, two] = [await newContainer(server), await newContainer(server)];
    const { commits, events } = server.services.sync;
    const caller = server.services.access.systemCaller("default");
    await Promise.all([one.create("warm", {}), two.create("warm", {})]);
    const sizes = [];
    events.on("batch", ({ size }) => sizes.push(size));
    const write = ({ id }, change) => commits.commit(caller, id, [{ collection: "todos", ...change }]);
    const outcomes = await Promise.allSettled([
      write(one, { op: "CREATE", id: "a" }),
      write(one, { op: "CREATE", id: "a" }),
      write(two, { op: "CREATE", id: "a" }),
      write(one, { op: "UPDATE", id: "a", set: { n: 1 } }),
    ]);
    expect(outcomes.map(({ value, reason }) => value?.revision ?? reason.code)).toEqual([2, "ALREADY_EXISTS", 2, 3]);
    expect(sizes).toEqual([4]);

    const faulty = commits.run(caller, one.id, async (draft) => (await draft.tx()).all("SELECT nonsense"));
    const [fault, neighbour] = await Promise.allSettled([faulty, write(one, { op: "CREATE", id: "b" })]);
    expect([fault.status, neighbour.value?.revision]).toEqual(["rejected", 4]);
  });

  it("never go back in time when the clock does (invariant 2)", async () => {
    const api = await newContainer(server);
    const first = (await api.create("a", {})).record._lastChangedAt;
    const clock = vi.spyOn(Date, "now").mockReturnValue(first - 60_000);
    const second = await api.create("b", {}).finally(() => clock.mockRestore());
    expect(second.record._lastChangedAt).toBe(first);
  });
});

describeOnEachDatabase("conflicts", (server) => {
  it.each([
    ["SERVER", 13, 15],
    ["CLIENT", 15, 13],
    ["MAX", 15, 13],
    ["MIN", 13, 15],
    ["SUM", 18, null],
  ])("merge 13 and 15 from 10 by %s, and report what lost (invariant 8)", async (rule, kept, lost) => {
    const api = await newContainer(server);
    await api.configure({ mergeRules: [{ field: "n", rule }] });
    await api.create("a", { n: 10 });
    await api.update("a", { n: 13 });
    const { record, conflicts } = await api.update("a", { n: 15, other: 1 }, { _version: 1, base: { n: 10 } });
    expect(record.data).toEqual({ n: kept, other: 1 });
    expect(conflicts).toEqual([{ field: "n", rule, kept, lost }]);
  });

  it.each(["LIST", "SET"])("keep both sides' additions to a %s, and double nothing", async (rule) => {
    const api = await newContainer(server);
    await api.configure({ mergeRules: [{ field: "tags", rule }] });
    await api.create("a", { tags: ["a"] });
    const add = (tag) => api.update("a", { tags: ["a", tag] }, { _version: 1, base: { tags: ["a"] } });
    await add("b");
    expect((await add("c")).record.data.tags).toEqual(["a", "b", "c"]);
    await expect(api.update("a", { tags: [] }, { _version: 1 })).rejects.toMatchObject({ code: "BAD_INPUT" });
  });

  it("follow the collection's strategy before the container's", async () => {
    const api = await newContainer(server, { syncSettings: { conflictStrategy: "REJECT" } });
    await api.create("a", { n: 1 });
    await api.update("a", { n: 2 });
    const stale = () => api.update("a", { n: 3 }, { _version: 1 });
    await expect(stale()).rejects.toMatchObject({ code: "CONFLICT", record: { id: "a", data: { n: 2 }, _version: 2 } });
    await api.configure({ conflictStrategy: "CLIENT_WINS" });
    expect((await stale()).record.data).toEqual({ n: 3 });
    await api.configure({ conflictStrategy: null });
    await expect(stale()).rejects.toMatchObject({ code: "CONFLICT" });
  });

  it("let a deletion beat a concurrent update, in either order", async () => {
    const api = await newContainer(server);
    await api.commit(creates(2));
    await api.remove("r0", { _version: 1 });
    expect(await api.update("r0", { n: 7 }, { _version: 1 })).toMatchObject({
      record: { _deleted: true, data: {} },
      conflicts: [{ field: "n", lost: 7 }],
    });
    await api.update("r1", { n: 7 }, { _version: 1 });
    expect((await api.remove("r1", { _version: 1 })).record._deleted).toBe(true);
  });
});
