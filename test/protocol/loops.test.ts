import { describe, expect, test, vi } from "vitest";
import { TidemarkError } from "../../src/core/errors.ts";
import { createBatchLimit, sendInBatches } from "../../src/protocol/batches.ts";
import { tooLargeForProxy, unavailable } from "../../src/protocol/failures.ts";
import { walkPages } from "../../src/protocol/pages.ts";
import { backoff, createBackgroundTask, retrying } from "../../src/protocol/retry.ts";

const outage = unavailable("NETWORK", "Down.");
const rateLimit = new TidemarkError("RATE_LIMITED", "Slow down.", { retryAfterMs: 5000 });
const failing = (...errors) => vi.fn(async () => (errors.length > 0 ? Promise.reject(errors.shift()) : "done"));

describe("the retry loop", () => {
  async function run(work, options = {}) {
    const waits = [];
    const wait = async (ms) => void waits.push(ms);
    const outcome = await retrying(work, { backoff: backoff(100, 300, () => 1), wait, ...options }).catch(
      (error) => error.code,
    );
    return { outcome, waits };
  }

  test("doubles its wait up to the longest, and waits as long as the server asks", async () => {
    expect(await run(failing(outage, outage, outage, rateLimit))).toEqual({
      outcome: "done",
      waits: [100, 200, 300, 5000],
    });
  });

  test("does not repeat a refusal", async () => {
    expect(await run(failing(new TidemarkError("FORBIDDEN", "No.")))).toEqual({ outcome: "FORBIDDEN", waits: [] });
  });

  test("gives up after its attempts or its patience, of which a rate limit uses none", async () => {
    expect(await run(failing(outage, outage), { attempts: 2 })).toEqual({ outcome: "UNAVAILABLE", waits: [100] });
    const work = failing(rateLimit, outage, outage, outage);
    expect(await run(work, { patienceMs: 250 })).toEqual({ outcome: "UNAVAILABLE", waits: [5000, 200, 300] });
  });

  test("ends its wait when the signal aborts", async () => {
    const controller = new AbortController();
    const options = { signal: controller.signal, backoff: () => 1e9, onWait: () => controller.abort() };
    await expect(retrying(failing(outage), options)).rejects.toBe(outage);
  });
});

describe("a background task", () => {
  test("runs once more for all that was asked during a run", async () => {
    const work = failing();
    const task = createBackgroundTask(work, () => 0, new AbortController().signal);
    for (let n = 0; n < 5; n++) task.run();
    await new Promise(setImmediate);
    expect(work).toHaveBeenCalledTimes(2);
  });

  test("keeps waiting after a failure, unless it is told that the cause may be gone", async () => {
    const work = failing(outage);
    const task = createBackgroundTask(work, () => 1e9, new AbortController().signal);
    task.run();
    await new Promise(setImmediate);
    task.run();
    await new Promise(setImmediate);
    expect(work).toHaveBeenCalledTimes(1);
    task.runNow();
    await expect.poll(() => work.mock.calls.length).toBe(2);
  });
});

describe.each([false, true])("the page walker, with readAhead %s,", (readAhead) => {
  const PAGES = [[1, 2], [], [3]];
  async function read(cursor, limit) {
    if (limit > 10) throw new TidemarkError("LIMIT_EXCEEDED", "Too many.", { limit: "maxPageSize" });
    const at = Number(cursor);
    return { items: PAGES[at], cursor: String(at + 1), hasMore: at < PAGES.length - 1 };
  }

  test("goes past an empty page, in pages of a size that the server allows", async () => {
    const [size, items] = [{ limit: 50 }, []];
    const last = await walkPages({ size, read, readAhead, take: (page) => items.push(...page.items) });
    expect({ items, cursor: last.cursor, size }).toEqual({ items: [1, 2, 3], cursor: "3", size: { limit: 6 } });
  });

  test("starts at a cursor, and stops when it is told to", async () => {
    const take = vi.fn(() => false);
    expect(await walkPages({ from: "1", read, readAhead, take })).toBeUndefined();
    expect(take.mock.calls).toMatchObject([[{ items: [] }]]);
  });
});

describe("batches", () => {
  const sum = (sizes) => sizes.reduce((a, b) => a + b, 0);

  test("shrink to what a proxy passes and stay there, and an item that never passes blocks nothing", async () => {
    const sizes = [...Array(500).fill(10), 999, ...Array(500).fill(10)];
    const [sent, refused] = [[], []];
    let failures = 0;
    await sendInBatches(sizes, {
      limit: createBatchLimit({ items: 1000, bytes: 8000 }),
      sizeOf: (size) => size,
      async send(batch) {
        if (sum(batch) <= 300) return sent.push(...batch);
        failures++;
        throw tooLargeForProxy("http://tidemark.invalid");
      },
      refuse: (size) => refused.push(size),
    });
    expect({ sent: sent.length, refused }).toEqual({ sent: 1000, refused: [999] });
    expect(failures).toBeLessThan(8);
  });

  test("shrink after a lost connection, and grow back", () => {
    const limit = createBatchLimit({ items: 100, bytes: 800_000 });
    const take = () => limit.take(Array(100).fill(100_000), (size) => size);
    limit.failed(take(), outage);
    expect(take().items).toHaveLength(4);
    limit.passed();
    expect(take().items).toHaveLength(8);
  });
});
