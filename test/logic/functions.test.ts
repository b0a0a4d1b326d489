import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { actor, admin, codeOf, refusal } from "../access/fixtures.ts";
import { DATABASES } from "../support/postgres.ts";
import { describeOnEachDatabase, startServer } from "../support/server.ts";
import { gate, newShop, SHOP, script, userOf, withCalls } from "./fixtures.ts";

const APP = {
  ...SHOP,
  functions: {
    ...SHOP.functions,
    double: { args: z.object({ n: z.bigint() }), returns: z.bigint(), run: (_, { n }) => (n === 0n ? "zero" : 2n * n) },
    forStaff: { callers: { groups: ["staff"] }, run: ({ caller }) => caller.groups },
    forAnyone: { callers: "PUBLIC", run: ({ caller }) => caller.subject },
    nightly: { schedule: "30 2 * * *", run: (context) => script.run(context, undefined) },
    notLoaded: {},
  },
};

const MINUTE = 60_000;
const night = (day: number) => Date.UTC(2030, 0, day, 2, 30);

describeOnEachDatabase(
  "functions",
  (server) => {
    test("check their arguments and their results", async () => {
      const { ann } = await newShop(server);
      expect(await ann.invoke("double", { n: { $int: "21" } })).toEqual({ $int: "42" });
      expect(await refusal(ann.invoke("double", { n: 1 }))).toMatchObject({
        code: "BAD_INPUT",
        issues: [{ path: "n" }],
      });
      expect(await refusal(ann.invoke("double", { n: { $int: "0" } }))).toMatchObject({ reason: "FAILED" });
      expect(await codeOf(ann.invoke("toString"))).toBe("NOT_FOUND");
      expect(await refusal(ann.invoke("notLoaded"))).toMatchObject({ code: "UNAVAILABLE", reason: "CODE_NOT_LOADED" });
      script.run = () => Promise.reject(new Error("Card declined."));
      expect(await refusal(ann.invoke("run"))).toMatchObject({ code: "REFUSED", message: "Card declined." });
    });

    test("admit only their callers", async () => {
      const { ann } = await newShop(server);
      const visitor = withCalls(actor(server, { "x-api-key": server.services.access.apps.get("default").key }));
      expect(await visitor.invoke("forAnyone")).toBeNull();
      expect(await codeOf(visitor.invoke("run"))).toBe("FORBIDDEN");
      expect(await codeOf(ann.invoke("forStaff"))).toBe("FORBIDDEN");
      expect(await (await userOf(server, "sam", { groups: ["staff"] })).invoke("forStaff")).toEqual(["staff"]);
      expect(await codeOf(ann.invoke("nightly"))).toBe("FORBIDDEN");
    });

    test("act with the caller's rights, or with the app's", async () => {
      const { c, app, ann, bob } = await newShop(server);
      await ann.commit(c, { op: "CREATE", collection: "secrets", id: "hidden-id", set: { code: 7 } });
      const unshared = await app.newContainer({ template: "shop" });
      await app.setRole(unshared, "USERS", null, "NONE");
      const listed = async (data) => {
        const ids = [];
        for await (const { id } of data.containers("shop")) ids.push(id);
        return [ids.includes(c), ids.includes(unshared)];
      };
      script.run = async (context) => {
        const [own, apps] = await Promise.all([context.open("shop", c), context.asApp.open("shop", c)]);
        await apps.collection("stock").create({ id: "tea", left: 1 });
        return {
          counts: [await own.collection("secrets").count(), await apps.collection("secrets").count()],
          lists: [await listed(context), await listed(context.asApp)],
          refusals: await Promise.all(
            [context.open("shop", unshared), context.open("other", c)].map((opening) =>
              opening.catch(({ code }) => code),
            ),
          ),
        };
      };
      expect(await bob.invoke("run")).toEqual({
        counts: [0, 1],
        lists: [
          [true, false],
          [true, true],
        ],
        refusals: ["NOT_FOUND", "BAD_INPUT"],
      });
      script.run = async ({ asApp }) => (await asApp.open("shop", c)).collection("secrets").create({ id: "hidden-id" });
      expect(await refusal(bob.invoke("run"))).toMatchObject({
        code: "ALREADY_EXISTS",
        message: expect.not.stringContaining("hidden"),
      });
    });

    test("hold no lock while they wait, and their transactions are atomic", async () => {
      const { c, ann, bob } = await newShop(server);
      await ann.create(c, "n", { n: 0 });
      const [waiting, answer] = [gate(), gate()];
      const bump = async (tx) => {
        const notes = tx.collection("notes");
        return (await notes.update("n", { n: (await notes.get("n")).n + 1 })).n;
      };
      script.run = async ({ open }) => {
        const shop = await open("shop", c);
        await shop.collection("notes").increment("n", { n: 1 });
        waiting.open();
        await answer.opened;
        const thrown = new RangeError();
        const caught = await shop
          .transaction((tx) => bump(tx).then(() => Promise.reject(thrown)))
          .catch((error) => error);
        return [caught === thrown, ...(await Promise.all([1, 2, 3].map(() => shop.transaction(bump)))).sort()];
      };
      const call = ann.invoke("run");
      await waiting.opened;
      await bob.commit(c, { op: "UPDATE", id: "n", increment: { n: 10 } });
      answer.open();
      expect(await call).toEqual([true, 12, 13, 14]);
    });

    test("run on their schedule, in UTC, as the app", async () => {
      const callers = [];
      script.run = ({ caller }) => void callers.push(caller);
      const { schedules } = server.services.logic;
      await schedules.runDue(night(1) - 2 * MINUTE, night(1) - MINUTE);
      expect(callers).toEqual([]);
      for (const day of [1, 1, 2]) await schedules.runDue(night(day) - MINUTE, night(day));
      expect(callers).toMatchObject([{ appId: "default", subject: null }, {}]);
    });
  },
  { apps: [APP], logLevel: "silent" },
);

test("a server that stops tells its functions, and does not wait for one that goes on", async () => {
  const server = await startServer({ apps: [APP], logLevel: "silent" });
  const started = gate();
  let signal: AbortSignal;
  script.run = (context) => {
    signal = context.signal;
    return new Promise(() => started.open());
  };
  const call = refusal(withCalls(admin(server)).invoke("run"));
  await started.opened;
  await server.close();
  expect(await call).toMatchObject({ code: "REFUSED", message: expect.stringContaining("the server stopped") });
  expect(signal.aborted).toBe(true);
});

test.runIf(DATABASES.includes("postgresql"))(
  "two servers run each time of a schedule once, and number issues as one",
  async () => {
    const one = await startServer({ database: "postgresql", apps: [APP] });
    const two = await startServer({ databaseUrl: one.settings.databaseUrl, apps: [APP] });
    onTestFinished(async () => void (await Promise.all([one.close(), two.close()])));
    let runs = 0;
    script.run = () => void runs++;
    for (const day of [1, 2, 3]) {
      await Promise.all(
        [one, two].map(({ services }) => services.logic.schedules.runDue(night(day) - MINUTE, night(day))),
      );
      expect(runs).toBe(day);
    }

    const { c } = await newShop(one);
    const users = [await userOf(one, "ann"), await userOf(two, "bob")];
    // Half of the calls wait for something, and so finish outside the lock.
    script.run = async (tx) => {
      const number = (await tx.collection("issues").count()) + 1;
      await new Promise((resolve) => setImmediate(resolve));
      return (await tx.collection("issues").create({ title: "", number })).number;
    };
    const calls = Array.from({ length: 24 }, (_, at) =>
      users[at % 2].mutate(c, at % 4 < 2 ? "run" : "createIssue", { title: "" }),
    );
    const numbers = (await Promise.all(calls)).map(({ value }) => value).sort((a, b) => a - b);
    expect(numbers).toEqual(calls.map((_, at) => at + 1));
  },
);
