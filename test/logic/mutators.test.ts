import { expect, test, vi } from "vitest";
import { callIds } from "../../src/core/definition/call-ids.ts";
import { ContainerRights } from "../../src/server/access/rights.ts";
import { codeOf, refusal } from "../access/fixtures.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { callOf, gate, newShop, SHOP, script, userOf } from "./fixtures.ts";

const pause = () => new Promise((resolve) => setImmediate(resolve));
const upTo = (count: number) => Array.from({ length: count }, (_, at) => at + 1);
const stock = (id: string, left: number) => ({ op: "CREATE", collection: "stock", id, set: { left } });

describeOnEachDatabase(
  "mutators",
  (server) => {
    test("number issues without gaps, however many call at once", async () => {
      const { c, ann, bob } = await newShop(server);
      const queued = upTo(10).map(() => callOf("createIssue", { title: "queued" }));
      const [pushed, ...online] = await Promise.all([
        bob.push(c, "phone", queued),
        ...upTo(20).map(() => ann.mutate(c, "createIssue", { title: " online " })),
      ]);
      expect([...pushed, ...online].map(({ value }) => value).sort((a, b) => a - b)).toEqual(upTo(30));
      // The app's own schema has trimmed the title, and computed the default.
      expect(online[0].results[0].record.data).toMatchObject({ title: "online", at: { $date: expect.any(String) } });
    });

    test("guarantee 3: a pushed call runs once, with the device's ids and time, and a throw rejects only it", async () => {
      const { c, app, ann } = await newShop(server);
      await app.commit(c, stock("tea", 1));
      const calls = [
        callOf("sell", { item: "tea" }),
        callOf("sell", { item: "tea" }),
        callOf("createIssue", { title: "" }),
      ];
      const outcomes = await ann.push(c, "phone", calls);
      expect(outcomes).toMatchObject([
        { error: null },
        { error: { code: "REFUSED", message: "Sold out." } },
        { value: 1 },
      ]);
      expect(await ann.push(c, "phone", calls)).toEqual(outcomes);
      expect(await ann.all(c, "stock")).toEqual([{ id: "tea", left: 0 }]);
      const at = { $date: "1970-01-01T00:00:01.000Z" };
      expect(await ann.all(c, "orders")).toEqual([{ id: callIds(calls[0].seed)(), item: "tea", at }]);
      expect(await refusal(ann.push(c, "phone", [callOf("sell", { item: "tea" })]))).toMatchObject({
        reason: "DIVERGED",
      });
    });

    test("keep all of their writes or none", async () => {
      const { c, ann } = await newShop(server);
      script.run = async (tx) => {
        await tx.collection("notes").create({ id: "a" });
        throw new Error("No.");
      };
      expect(await refusal(ann.mutate(c, "run"))).toMatchObject({ code: "REFUSED", message: "No." });
      script.run = async (tx) => {
        await tx.collection("issues").create({ title: "a", number: 1 });
        await tx.collection("issues").create({ title: "b", number: 1 });
      };
      expect(await codeOf(ann.mutate(c, "run"))).toBe("ALREADY_EXISTS");
      expect((await ann.page(c)).items).toEqual([]);
    });

    test.each([
      [callOf("createIssue", { title: 3 }), "BAD_INPUT", "title: Invalid input"],
      [callOf("createIssue"), "BAD_INPUT", "does not fit"],
      [callOf("run", { at: { $date: "soon" } }), "BAD_INPUT", "not a valid $date"],
      [callOf("constructor"), "NOT_FOUND", 'no mutator "constructor"'],
      [callOf("run", 1, { seed: "short" }), "BAD_INPUT", "seed"],
      [callOf("run", 1, { time: 9e15 }), "BAD_INPUT", "past any date"],
    ])("reject a bad call: %#", async (call, code, message) => {
      const { c, ann } = await newShop(server);
      expect((await ann.push(c, "phone", [call]))[0].error).toMatchObject({
        code,
        message: expect.stringContaining(message),
      });
    });

    test("read their own writes, through indexes and relations too", async () => {
      const { c, app, ann } = await newShop(server);
      for (const title of "abc") await app.mutate(c, "createIssue", { title });
      script.run = async (tx) => {
        const issues = tx.collection("issues");
        const [a, , last] = await issues.find({ sort: { number: "asc" } });
        await issues.delete(last.id);
        await issues.update(a.id, { ...a, number: 9 });
        await issues.create({ title: "d", number: 5 });
        await tx.collection("notes").upsert("n", { big: 1n, list: [1], gone: true });
        await tx.collection("notes").increment("n", { big: 2n });
        await tx.collection("notes").editList("n", "list", { insert: [0], at: 0 });
        await tx.collection("notes").update("n", { gone: undefined });
        await tx.collection("orders").create({ id: "o", note: "n" });
        return {
          top: (await issues.find({ sort: { number: "desc" }, limit: 2 })).map(({ title }) => title),
          skipped: (await issues.find({ where: { number: { gt: 1 } }, sort: { number: "asc" }, skip: 1 })).length,
          count: await issues.count(),
          deletedAgain: await issues.delete(last.id),
          note: await tx.collection("notes").get("n", { include: { orders: { include: { about: true } } } }),
        };
      };
      const { value } = await ann.mutate(c, "run");
      expect(value).toMatchObject({ top: ["a", "d"], skipped: 2, count: 3, deletedAgain: false });
      expect(value.note).toMatchObject({ orders: [{ id: "o", about: { id: "n" } }] });
      expect(await ann.get(c, "n")).toEqual({ big: { $int: "3" }, list: [0, 1] });
    });

    test("find the last of many records without reading the others", async () => {
      const { c, app, ann } = await newShop(server);
      const at = { $date: "2026-01-01T00:00:00.000Z" };
      await app.commit(
        c,
        ...upTo(900).map((number) => ({ op: "CREATE", collection: "issues", set: { title: "", number, at } })),
      );
      const read = vi.spyOn(ContainerRights.prototype, "canRead");
      expect((await ann.mutate(c, "createIssue", { title: "" })).value).toBe(901);
      expect(read.mock.calls.length).toBeGreaterThan(0);
      expect(read.mock.calls.length).toBeLessThan(200);
      read.mockRestore();
    });

    test("can catch a refused write, but not overlook one", async () => {
      const { c, ann } = await newShop(server);
      script.run = (tx) =>
        tx
          .collection("notes")
          .update("missing", {})
          .catch(({ code }) => code);
      expect((await ann.mutate(c, "run")).value).toBe("NOT_FOUND");
      script.run = (tx, id) => {
        tx.collection("notes").create({ id });
        tx.collection("notes").update("a", { n: 1 });
      };
      expect(await codeOf(ann.mutate(c, "run", "b"))).toBe("NOT_FOUND");
      await ann.mutate(c, "run", "a");
      expect(await ann.all(c, "notes")).toEqual([{ id: "a", n: 1 }]);
    });

    test("read and write with the caller's identity and rights", async () => {
      const { c, app, ann, annId, bobId } = await newShop(server);
      const bob = await userOf(server, bobId, { groups: ["staff"], claims: { plan: "pro" } }, { "x-app-version": "1" });
      await ann.commit(c, { op: "CREATE", collection: "secrets", id: "s", set: { code: 7 } });
      script.run = async (tx) => {
        const secrets = tx.collection("secrets");
        const seen = [await secrets.get("s"), await secrets.find(), await secrets.count(), await secrets.delete("s")];
        return {
          caller: tx.caller,
          side: tx.side,
          seen: seen.map((each) => each ?? null),
          own: await secrets.create({}),
        };
      };
      expect((await bob.mutate(c, "run")).value).toMatchObject({
        caller: { subject: bobId, groups: ["staff"], claims: { plan: "pro" }, role: "EDITOR", appVersion: 1 },
        side: "server",
        seen: [null, [], 0, false],
        own: { owner: bobId },
      });
      script.run = (tx) => tx.collection("secrets").update("s", { code: 8 });
      expect(await codeOf(bob.mutate(c, "run"))).toBe("NOT_FOUND");
      expect(await ann.get(c, "s", "secrets")).toEqual({ code: 7, owner: annId });
      await app.setRole(c, "USERS", null, "VIEWER");
      expect((await ann.push(c, "phone", [callOf("run")]))[0].error.code).toBe("FORBIDDEN");
    });

    test("a server's version has the app's rights, and shows the caller nothing that it may not read", async () => {
      const { c, ann, bob, bobId } = await newShop(server);
      await ann.commit(c, { op: "CREATE", collection: "secrets", id: "hidden-id", set: { code: "hidden-code" } });
      script.run = async (tx) => {
        const [secret] = await tx.collection("secrets").find();
        await tx.collection("secrets").update(secret.id, { used: true });
        await tx.collection("secrets").create({ id: "receipt", code: 1 });
      };
      const call = callOf("runAsApp");
      for (const _ of ["first", "replay"]) {
        const [{ results }] = await bob.push(c, "phone", [call]);
        expect(results).toEqual([
          { record: { collection: "secrets", id: "receipt", data: { code: 1, owner: bobId } } },
        ]);
      }
      expect(await ann.get(c, "hidden-id", "secrets")).toMatchObject({ used: true });

      const failing = [
        (tx) => tx.collection("secrets").create({ id: "hidden-id" }),
        (tx) => tx.collection("secrets").create({ code: "hidden-code" }),
        () => JSON.parse("hidden-code"),
      ];
      for (const [at, run] of failing.entries()) {
        script.run = run;
        const [{ error }] = await bob.push(c, "phone", [callOf("runAsApp")], at + 2);
        expect(error).toMatchObject({ message: expect.stringContaining("The server's log"), record: null });
        expect(JSON.stringify([error, await refusal(bob.mutate(c, "runAsApp"))])).not.toContain("hidden");
      }
    });

    test("are the only way for a user into a mutatorsOnly collection", async () => {
      const { c, app, ann, annId } = await newShop(server);
      await app.setRole(c, "SUBJECT", annId, "OWNER");
      await app.commit(
        c,
        stock("tea", 2),
        { op: "CREATE", id: "n" },
        { op: "CREATE", collection: "orders", set: { note: "n" } },
      );
      await ann.mutate(c, "sell", { item: "tea" });
      const tea = `container: "${c}", collection: "stock"`;
      script.run = async ({ open }) => (await open("shop", c)).collection("stock").delete("tea");
      const attempts = {
        commit: () => ann.commit(c, stock("coffee", 1)),
        deleteRecords: () => ann.call(`mutation { deleteRecords(${tea}, filter: {}) }`),
        restore: () => ann.call(`mutation { restoreRecord(${tea}, id: "tea", version: 1) { record { id } } }`),
        cascade: () => ann.remove(c, "n"),
        function: () => ann.invoke("run"),
      };
      for (const [way, attempt] of Object.entries(attempts)) {
        const { code, reason, message } = await refusal(attempt());
        expect({ way, code, reason }, message).toEqual({ way, code: "FORBIDDEN", reason: "MUTATORS_ONLY" });
      }
      const change = `{ op: DELETE, collection: "stock", id: "tea" }`;
      const pushed = await ann.call(
        `mutation { push(container: "${c}", deviceId: "d", commits: [{ sequence: 1, changes: [${change}] }]) { error { code } } }`,
      );
      expect(pushed).toEqual([{ error: { code: "FORBIDDEN" } }]);
      script.run = (tx) => tx.collection("notes").delete("n");
      expect((await ann.mutate(c, "run")).results.map(({ record }) => record.collection)).toEqual(["notes", "orders"]);
    });

    test.each([
      ["a record", (notes) => notes.get("n")],
      ["a query", async (notes) => (await notes.find())[0]],
    ])("one that waits holds no lock, and runs again only if %s that it read has changed", async (_, read) => {
      const { c, ann, bob, app } = await newShop(server);
      await ann.create(c, "n", { n: 0 });
      for (const [meanwhile, expected] of [
        [() => app.commit(c, stock("tea", 1)), { runs: 1, value: 1 }],
        [() => bob.update(c, "n", { n: 10 }), { runs: 2, value: 11 }],
      ] as const) {
        const [waiting, answer] = [gate(), gate()];
        let runs = 0;
        script.run = async (tx) => {
          runs++;
          const { n } = await read(tx.collection("notes"));
          waiting.open();
          await answer.opened;
          return (await tx.collection("notes").update("n", { n: n + 1 })).n;
        };
        const call = ann.mutate(c, "run");
        await waiting.opened;
        await meanwhile();
        answer.open();
        expect({ value: (await call).value, runs }).toEqual(expected);
      }
    });

    test("slow ones that contend for a record lose no update, and run a few times each", async () => {
      const { c, ann } = await newShop(server);
      await ann.create(c, "n", { n: 0 });
      let runs = 0;
      script.run = async (tx) => {
        runs++;
        const { n } = await tx.collection("notes").get("n");
        await pause();
        await tx.collection("notes").update("n", { n: n + 1 });
      };
      await Promise.all(upTo(30).map(() => ann.mutate(c, "run")));
      expect(await ann.get(c, "n")).toEqual({ n: 30 });
      expect(runs).toBeLessThanOrEqual(30 * 5);
    });
  },
  { apps: [SHOP], logLevel: "silent" },
);
