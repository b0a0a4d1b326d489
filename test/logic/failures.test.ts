import { AsyncLocalStorage } from "node:async_hooks";
import { stat } from "node:fs/promises";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { refusal } from "../access/fixtures.ts";
import { startServer } from "../support/server.ts";
import { callOf, gate, newShop, SHOP, script, watchLog } from "./fixtures.ts";

function spin(): never {
  for (;;);
}

const LOOPS = {
  "at once": spin,
  "after a read": async (notes) => (await notes.get("n")) ?? spin(),
  "after a file is read": async () => (await stat(".")) && spin(),
  "in a timer's wake": async () => (await new Promise((resolve) => setTimeout(resolve, 1))) ?? spin(),
  "where it is not awaited": (notes) => notes.get("n").then(() => new Promise(() => void Promise.resolve().then(spin))),
  "through awaits that never leave the microtask queue": async function spin() {
    for (;;) await null;
  },
};

let server;
const hooks = { beforeWrite: ({ id, read }) => (id === "hooked" ? script.run(read("notes"), undefined) : undefined) };
beforeAll(async () => {
  const limits = { callBlockMs: 250, hookBlockMs: 250, mutatorTimeoutSeconds: 60, hookTimeoutSeconds: 60 };
  server = await startServer({ apps: [{ ...SHOP, hooks }], logLevel: "silent", ...limits });
});
afterAll(() => server.close());

async function expectStopped(kind: string, loop) {
  const { c, ann, bob } = await newShop(server);
  const log = watchLog(server);
  const attempts = {
    mutator: [(tx) => loop(tx.collection("notes")), () => ann.mutate(c, "run")],
    function: [async ({ open }) => loop((await open("shop", c)).collection("notes")), () => ann.invoke("run")],
    hook: [loop, () => ann.create(c, "hooked")],
  };
  script.run = attempts[kind][0];
  const neighbours = () => [1, 2, 3].map(() => bob.mutate(c, "createIssue", { title: "" }));
  const answers = await Promise.all([...neighbours(), refusal(attempts[kind][1]()), ...neighbours()]);
  const [failure] = answers.splice(3, 1);
  expect(failure).toMatchObject({
    code: "REFUSED",
    reason: "TIMEOUT",
    message: expect.stringContaining("without a pause"),
  });
  expect(answers.map(({ value }) => value).sort()).toEqual([1, 2, 3, 4, 5, 6]);
  expect(log()).toMatch(/was stopped.*\s+at .*spin .*failures\.test\.ts/);
}

test.each(Object.entries(LOOPS))("a mutator that loops %s fails alone, with its stack in the log", (_, loop) =>
  expectStopped("mutator", loop),
);

test.each(["function", "hook"])("so does a %s, before or after it awaits", async (kind) => {
  await expectStopped(kind, LOOPS["at once"]);
  await expectStopped(kind, LOOPS["after a file is read"]);
});

test("a loop is stopped in a process that uses AsyncLocalStorage", async () => {
  const storage = new AsyncLocalStorage();
  storage.enterWith("in use");
  await expectStopped("mutator", LOOPS["in a timer's wake"]);
  await expectStopped("mutator", LOOPS["through awaits that never leave the microtask queue"]);
  storage.disable();
});

test("a bug is a rejection, with its stack in the log", async () => {
  const { c, ann } = await newShop(server);
  const log = watchLog(server);
  script.run = (_, args) => args.missing.field;
  expect(await refusal(ann.mutate(c, "run", {}))).toMatchObject({
    code: "REFUSED",
    reason: "FAILED",
    message: "Cannot read properties of undefined (reading 'field')",
  });
  expect((await refusal(ann.invoke("run", {}))).message).toBe(
    `The function "run" failed with TypeError. The server's log has the details.`,
  );
  expect(log()).toMatch(/mutator "run" failed TypeError.*\s+at .*failures\.test\.ts/);
  script.run = () => new Map();
  expect((await refusal(ann.mutate(c, "run"))).message).toContain("gave a result that is not JSON (got Map)");
});

test("a slow server does not use up a mutator's time", async () => {
  const own = await startServer({ apps: [SHOP], logLevel: "silent", mutatorTimeoutSeconds: 1 });
  const { c, ann } = await newShop(own);
  const { store } = own.services;
  const snapshot = store.snapshot.bind(store);
  const slowed = vi.spyOn(store, "snapshot").mockImplementationOnce(async (read) => {
    await new Promise((resolve) => setTimeout(resolve, 1500));
    return snapshot(read);
  });
  script.run = async (tx) => {
    await new Promise((resolve) => setTimeout(resolve, 30));
    return tx.collection("notes").count();
  };
  expect((await ann.mutate(c, "run")).value).toBe(0);
  expect(slowed).toHaveBeenCalled();
  await own.close();
});

test("a mutator that keeps reading keeps no writer waiting", async () => {
  const { c, ann, bob } = await newShop(server);
  const reading = gate();
  let isWritten = false;
  script.run = async (tx) => {
    while (!isWritten) reading.open(await tx.collection("notes").get("n"));
    return "ended";
  };
  const call = ann.mutate(c, "run");
  await reading.opened;
  await bob.create(c, "meanwhile");
  isWritten = true;
  expect((await call).value).toBe("ended");
});

test("code that hangs, or reads for ever, runs out of time, and uses up only its own caller's budget", async () => {
  const limits = { mutatorTimeoutSeconds: 0.5, functionTimeoutSeconds: 0.5 };
  const own = await startServer({ apps: [SHOP], logLevel: "silent", ...limits });
  const { c, app, ann, bob } = await newShop(own);
  let signal: AbortSignal;
  script.run = async (context, how) => {
    signal ??= context.signal;
    if (how === "hang") await new Promise(() => {});
    for (;;) await context.collection("notes").get("n");
  };
  const timedOut = { reason: "TIMEOUT", message: expect.stringContaining("did not answer within 0.5 s") };
  expect(await refusal(app.mutate(c, "run", "read"))).toMatchObject(timedOut);
  const calls = [ann.invoke("run", "hang"), ...[1, 2, 3, 4].map(() => ann.mutate(c, "run", "hang"))];
  for (const failure of await Promise.all(calls.map(refusal))) expect(failure).toMatchObject(timedOut);
  expect(signal.aborted).toBe(true);

  const issue = callOf("createIssue", { title: "" });
  expect(await refusal(ann.push(c, "phone", [issue]))).toMatchObject({ code: "RATE_LIMITED", limit: "codeOverruns" });
  expect(await bob.push(c, "laptop", [issue])).toMatchObject([{ value: 1 }]);
  await expect.poll(() => own.services.budgets.usage.held).toBe(0);
  await own.close();
});
