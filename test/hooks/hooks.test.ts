import { beforeEach, describe, expect, test } from "vitest";
import { admin, codeOf, newApp, refusal } from "../access/fixtures.ts";
import { describeOnEachDatabase } from "../support/server.ts";

const current: Record<string, any> = {};
const hooks = Object.fromEntries(
  ["beforeWrite", "resolveConflict", "afterCommit"].map((name) => [name, (event) => current[name]?.(event)]),
);
beforeEach(() => {
  for (const name of Object.keys(current)) delete current[name];
});

const never = () => new Promise(() => {});
const STYLES = {
  synchronous: (hook) => hook,
  asynchronous: (hook) => async (event) => hook(await new Promise((resolve) => setImmediate(resolve, event))),
};
const SETTINGS = { hooks, hookTimeoutSeconds: 2, hookBlockMs: 1000, logLevel: "silent" };

const push = (api, c, ...commits) =>
  api.call(
    `mutation ($c: ID!, $commits: [DeviceCommit!]!) {
      push(container: $c, deviceId: "phone", commits: $commits) { error { code message } }
    }`,
    { c, commits: commits.map((change, n) => ({ sequence: n + 1, changes: [{ collection: "notes", ...change }] })) },
  );

describeOnEachDatabase(
  "hooks",
  (server) => {
    const fresh = async (conflictStrategy = "AUTO_MERGE") =>
      [admin(server), await server.newContainer({ syncSettings: { conflictStrategy } })] as const;

    describe.each(Object.entries(STYLES))("that are %s", (_, style) => {
      test("change a write, in place or by returning fields, with native values", async () => {
        const [api, c] = await fresh();
        current.beforeWrite = style(({ action, data }) => {
          if (action === "update") return { n: data.n * 2n };
          data.at = new Date(0);
          delete data.secret;
        });
        const when = { $date: "2026-01-02T03:04:05+01:00" };
        expect(await api.create(c, "n", { n: { $int: "4" }, secret: 1, when })).toMatchObject({ _version: 1 });
        expect(await api.get(c, "n")).toEqual({ n: { $int: "4" }, when, at: { $date: "1970-01-01T00:00:00.000Z" } });
        await api.commit(c, { op: "UPDATE", id: "n", increment: { n: 1 } });
        expect(await api.get(c, "n")).toEqual({ n: { $int: "10" } });
      });

      test("refuse a whole commit, and a device's queue goes on", async () => {
        const [api, c] = await fresh();
        current.beforeWrite = style(({ data }) => {
          if (!data.title) throw new Error("A note needs a title.");
        });
        const [good, bad] = [
          { op: "CREATE", id: "good", set: { title: "t" } },
          { op: "CREATE", id: "bad" },
        ];
        expect(await refusal(api.commit(c, good, bad))).toMatchObject({
          code: "REFUSED",
          changeIndex: 1,
          message: 'The beforeWrite hook for "notes/bad" refused: A note needs a title.',
        });
        expect(await api.get(c, "good")).toBeUndefined();
        const outcomes = await push(api, c, good, bad, { ...good, id: "third" });
        expect(outcomes.map(({ error }) => error?.code)).toEqual([undefined, "REFUSED", undefined]);
      });

      test("see each change on top of the commit's earlier ones, and cascades too", async () => {
        const [api, c] = await fresh();
        const relation = { name: "tags", kind: "HAS_MANY", collection: "tags", field: "note", onDelete: "CASCADE" };
        await api.setRules(c, [], "notes", { relations: [relation] });
        const seen = new Set();
        current.beforeWrite = style(
          ({ action, id, before, data }) => void seen.add(`${action} ${id} ${before?.n} ${data.n}`),
        );
        await api.commit(
          c,
          { op: "CREATE", id: "n", set: { n: 1 } },
          { op: "UPDATE", id: "n", _version: 0, increment: { n: 1 } },
          { op: "CREATE", collection: "tags", id: "t", set: { note: "n", n: 7 } },
        );
        await api.remove(c, "n");
        expect([...seen]).toEqual([
          "create n undefined 1",
          "update n 1 2",
          "create t undefined 7",
          "delete n 2 2",
          "delete t 7 7",
        ]);
      });

      test("see the merged record; their edits survive the merge, and its losers are still reported", async () => {
        const [api, c] = await fresh();
        current.beforeWrite = style(({ data }) => ({ ...data, summary: `${data.a}${data.b}` }));
        await api.create(c, "n", { a: "a", b: "b" });
        await api.update(c, "n", { a: "S" });
        const [result] = await api.commit(c, { op: "UPDATE", id: "n", _version: 1, set: { a: "C", b: "B" } });
        expect(result.record.data).toEqual({ a: "S", b: "B", summary: "SB" });
        expect(result.conflicts).toEqual([{ field: "a", kept: "S", lost: "C" }]);
      });

      test("lose no concurrent write to one record", async () => {
        const [api, c] = await fresh();
        await api.create(c, "n", { n: 0 });
        current.beforeWrite = style(({ data }) => ({ ...data, double: data.n * 2 }));
        await Promise.all(
          Array.from({ length: 30 }, () => api.commit(c, { op: "UPDATE", id: "n", increment: { n: 1 } })),
        );
        expect(await api.get(c, "n")).toEqual({ n: 30, double: 60 });
      });

      test.each([
        ["server", { a: "S", b: 0 }, ["C", 1]],
        ["client", { a: "C", b: 1 }, ["S"]],
        ["merge", { a: "S", b: 1 }, ["C"]],
        [({ server: { data }, change }) => ({ a: data.a + change.set.a, b: 1 }), { a: "SC", b: 1 }, ["C"]],
      ])("settle a CUSTOM conflict: %s", async (answer, data, lost) => {
        const [api, c] = await fresh("CUSTOM");
        current.resolveConflict = style(typeof answer === "function" ? answer : () => answer);
        await api.create(c, "n", { a: "", b: 0 });
        await api.commit(c, { op: "UPDATE", id: "n", _version: 1, set: { a: "S" } });
        const [result] = await api.commit(c, { op: "UPDATE", id: "n", _version: 1, set: { a: "C", b: 1 } });
        expect(result.record.data).toEqual(data);
        expect(result.conflicts.map((conflict) => conflict.lost)).toEqual(lost);
      });
    });

    test("a conflict that the hook leaves is CONFLICT, and one with a deletion can revive the record", async () => {
      const [api, c] = await fresh("CUSTOM");
      await api.create(c, "n", { a: 1, b: 1 });
      await api.remove(c, "n");
      const late = { op: "UPDATE", id: "n", _version: 1, set: { a: 2 } };
      expect(await refusal(api.commit(c, late))).toMatchObject({ code: "CONFLICT", record: { _deleted: true } });
      current.resolveConflict = () => "server";
      expect((await api.commit(c, late))[0].conflicts).toMatchObject([{ field: "a", lost: 2 }]);
      current.resolveConflict = ({ server: { data }, change }) => ({ ...data, ...change.set });
      expect((await api.commit(c, late))[0].record).toMatchObject({ data: { a: 2, b: 1 }, _version: 3 });
    });

    test("know the caller, and never run for a write that access refuses", async () => {
      const app = await newApp(server);
      const c = await app.newContainer({ alias: "team" });
      await app.setRules(c, [{ allow: "OWNER" }]);
      await app.setRole(c, "USERS", null, "EDITOR");
      const events = [];
      current.beforeWrite = (event) => void events.push(event);
      await (await app.user("ann", { groups: ["staff"] })).create(c, "n");
      expect(await codeOf((await app.user("bob")).update(c, "n", { a: 1 }))).toBe("NOT_FOUND");
      expect(events).toMatchObject([
        { container: { id: c, alias: "team" }, caller: { subject: "ann", groups: ["staff"] }, data: { owner: "ann" } },
      ]);
    });

    test.each([
      ["hangs", never, "TIMEOUT", "did not answer within 2 s"],
      [
        "loops for ever",
        () => {
          for (;;);
        },
        "TIMEOUT",
        "without a pause",
      ],
      ["has a bug", ({ data }) => data.secret.missing, "FAILED", "failed with TypeError. The server's log"],
      ["returns something else", () => false, "FAILED", "must give an object of fields, but gave Boolean"],
      ["gives a value that cannot be stored", () => ({ n: Number.NaN }), "FAILED", "numbers must be finite"],
      ["gives a reserved field", () => ({ _version: 9 }), "FAILED", "reserved"],
    ])("one that %s fails only its own commit", async (_, broken, reason, message) => {
      const [api, c] = await fresh();
      current.beforeWrite = (event) => (event.id === "bad" ? broken(event) : undefined);
      const [bad, ...others] = await Promise.all([
        refusal(api.create(c, "bad")),
        api.create(c, "a"),
        api.create(c, "b"),
      ]);
      expect(bad).toMatchObject({ code: "REFUSED", reason, message: expect.stringContaining(message) });
      expect(others).toHaveLength(2);
      expect((await api.page(c)).items.map(({ id }) => id).sort()).toEqual(["a", "b"]);
    });

    test("one that waits holds no lock, and so may write through the API itself", async () => {
      const [api, c] = await fresh();
      current.beforeWrite = ({ id }) => (id === "outer" ? api.create(c, "inner").then(() => {}) : undefined);
      await api.create(c, "outer");
      expect((await api.page(c)).items.map(({ id }) => id)).toEqual(["inner", "outer"]);
    });

    test("an asynchronous one lets through a plan that reads the clock", async () => {
      const [, c] = await fresh();
      const { sync, access } = server.services;
      current.beforeWrite = STYLES.asynchronous(() => {});
      const caller = await access.authenticate({ authorization: `Bearer ${server.adminKey}` });
      const { revision } = await sync.commits.run(caller, c, (draft) =>
        draft.apply([{ op: "CREATE", collection: "notes", id: "n", set: { at: performance.now() } }]),
      );
      expect(revision).toBe(1);
    });

    test("afterCommit hears each commit once and in order, and cannot undo or delay it", async () => {
      const [api, c] = await fresh();
      const heard = [];
      current.afterCommit = ({ container, revision, writes: [{ before, after }] }) => {
        if (container.id !== c) return undefined;
        heard.push([revision, before?.data.n, after.data.n, after._deleted]);
        after.data.n = "tampered";
        if (revision === 1) throw new Error("lost");
        return never();
      };
      await api.create(c, "n", { n: 1 });
      await codeOf(api.create(c, "n"));
      await api.update(c, "n", { n: 2 });
      expect(await api.get(c, "n")).toEqual({ n: 2 });
      await api.remove(c, "n");
      await expect
        .poll(() => heard)
        .toEqual([
          [1, undefined, 1, false],
          [2, 1, 2, false],
          [3, 2, 2, true],
        ]);
    });
  },
  SETTINGS,
);
