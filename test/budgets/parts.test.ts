import { setImmediate as nextPass } from "node:timers/promises";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { FairQueue } from "../../src/server/access/budgets/fair-queue.ts";
import { Budgets } from "../../src/server/access/budgets/index.ts";
import { Lanes } from "../../src/server/access/budgets/lanes.ts";
import { WriterTime } from "../../src/server/access/budgets/writer-time.ts";
import { RenderedPages } from "../../src/server/gateway/rendered-pages.ts";
import { share } from "../../src/server/gateway/sharing.ts";
import { StepwiseJson } from "../../src/server/gateway/stepwise-json.ts";
import { resolveSettings } from "../../src/server/settings/index.ts";

const MB = 1_000_000;
const payer = (user: string) => ({ app: user[0], user });

/** Users are named by their app's letter and a number. */
function open(settings = { maxBufferedResponseBytes: 8 * MB, maxOperationBytes: 8 * MB }) {
  const budgets = new Budgets(resolveSettings(settings));
  return { budgets, workOf: (user: string) => budgets.startFor(payer(user)) };
}

function codeOf(act: () => unknown) {
  try {
    act();
  } catch (error) {
    return error.code;
  }
}

test("apps take turns, and users within an app, and one user's items keep their order", () => {
  const queue = new FairQueue<string>();
  for (const item of ["a1 x", "a1 y", "a1 z", "a2 x", "b1 x", "b1 y"]) queue.push(payer(item.slice(0, 2)), item);
  expect(Array.from({ length: 6 }, () => queue.shift())).toEqual(["a1 x", "b1 x", "a2 x", "b1 y", "a1 y", "a1 z"]);
});

describe("memory", () => {
  test("is refused to the user, then to the app, that has its share, and not to others", () => {
    const { workOf } = open();
    workOf("a1").hold(4 * MB);
    expect(codeOf(() => workOf("a1").hold(MB))).toBe("RATE_LIMITED");
    expect(codeOf(() => workOf("a1").hold(100))).toBeUndefined();
    workOf("a2").hold(1.9 * MB);
    expect(codeOf(() => workOf("a3").hold(MB))).toBe("RATE_LIMITED");
    expect(codeOf(() => workOf("b1").hold(MB))).toBeUndefined();
  });

  test("is never refused to a write in words that invite sending it again", () => {
    const { workOf } = open();
    workOf("a1").hold(4 * MB);
    expect(codeOf(() => Object.assign(workOf("a1"), { hasEffects: true }).hold(MB))).toBe("LIMIT_EXCEEDED");
  });

  test("that is shared counts once", () => {
    const { budgets, workOf } = open();
    const page = {};
    const works = ["a1", "a1", "a2", "b1"].map(workOf);
    for (const work of works) work.hold(MB, page);
    for (const work of works.slice(0, 3)) work.end();
    expect(budgets.usage.held).toBe(MB);
    works[3].end();
    expect(budgets.usage.held).toBe(0);
  });

  test("is waited for by the user who lacks it, until it comes back or the caller goes", async () => {
    const { budgets, workOf } = open();
    const [first, second, third] = ["a1", "a1", "a1"].map(workOf);
    await first.reserve(2 * MB);
    const [granted, abandoned] = [second.reserve(MB), third.reserve(MB)];
    await workOf("a2").reserve(MB);
    expect(budgets.usage.held).toBe(3 * MB);
    third.end();
    await expect(abandoned).rejects.toThrow("has left");
    first.end();
    await granted;
    expect(budgets.usage.held).toBe(2 * MB);
  });

  test("for subscriptions runs out before that for requests", () => {
    const { workOf } = open();
    workOf("a1").keep(3 * MB);
    expect(codeOf(() => workOf("a1").keep(1000))).toBe("LIMIT_EXCEEDED");
    expect(codeOf(() => workOf("a1").keepRequest(1000))).toBeUndefined();
  });
});

test("one user cannot take every lane, and a task whose caller has gone is never begun", async () => {
  const { workOf } = open();
  const lanes = Lanes.sharing(4);
  const begun: string[] = [];
  let finish: () => void;
  const finished = new Promise<void>((resolve) => (finish = resolve));
  const works = ["a1", "a1", "a1", "a1", "b1"].map(workOf);
  const runs = works.map((work, at) => lanes.run(work, () => begun.push(`${work.payer.user} ${at}`) && finished));
  expect(begun).toEqual(["a1 0", "a1 1", "b1 4"]);
  works[2].end();
  finish();
  await Promise.allSettled(runs);
  expect(begun.slice(3)).toEqual(["a1 3"]);
});

test("however many long jobs there are, a pass of the event loop runs one slice, and another app's comes next", async () => {
  const { workOf } = open();
  const steps: string[] = [];
  const job = async (user: string) => {
    await workOf(user).nextTurn();
    steps.push(user);
    for (const end = performance.now() + 1; performance.now() < end; );
  };
  const jobs = [...Array(20).fill("a1"), "b1"].map(job);
  await nextPass();
  expect(steps.length).toBeLessThanOrEqual(1);
  await Promise.all(jobs);
  expect(steps.indexOf("b1")).toBe(1);
});

test("whoever has kept the writer lets others go first for as long again", () => {
  let now = 0;
  const writer = new WriterTime(() => now);
  const users = ["a1", "a2", "b1"];
  for (const user of users) writer.asked(payer(user));
  writer.used(payer("a1"), 50);
  expect(writer.inTurn(users, payer)).toEqual(["b1", "a2", "a1"]);
  now = 50;
  expect(writer.inTurn(users, payer)).toEqual(users);
});

test("a shared value is made again by the next who waits if its maker fails", async () => {
  const made = new Map();
  const tries = [() => Promise.reject(new Error("gone")), async () => "second", async () => "third"];
  const settled = await Promise.allSettled(tries.map((make) => share(made, "key", make)));
  expect(settled.map((each) => each.value)).toEqual([undefined, "second", "second"]);
});

test("a large value is written in steps exactly as JSON.stringify writes it", async () => {
  const long = fc.constantFrom("x".repeat(100_000), "é\n".repeat(150_000), undefined, new Date(0));
  const value = fc.anything({
    key: fc.constantFrom("a", "1", "__proto__", '"'),
    values: [long, fc.integer()],
    maxKeys: 4,
    maxDepth: 3,
    withNullPrototype: true,
  });
  const { workOf } = open({ maxBufferedResponseBytes: 500 * MB, maxOperationBytes: MB });
  const property = fc.asyncProperty(value, value, async (data, errors) => {
    const work = workOf("a1");
    const pages = new RenderedPages();
    const result = { data: { data, page: null }, errors };
    pages.attach(result, {
      path: { key: "page", prev: undefined, typename: undefined },
      json: ["[", Buffer.from("1"), "]"],
    });
    const pieces = await new StepwiseJson(pages, work, 500 * MB).write(result);
    work.end();
    expect(pieces.join("") === JSON.stringify({ data: { data, page: [1] }, errors })).toBe(true);
  });
  await fc.assert(property, { numRuns: 60 });
});
