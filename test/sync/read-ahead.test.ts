import { afterEach, expect, it, vi } from "vitest";
import { textLength } from "../../src/server/engine/pull/page-reader.ts";
import { ReadAhead } from "../../src/server/engine/pull/read-ahead.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { creates, ids, newContainer } from "./sync-client.ts";

const LIMIT = 100;
const text = "é🌊".repeat(400);

afterEach(() => void vi.restoreAllMocks());

describeOnEachDatabase("the page after a large one", (server) => {
  /** Gives the first of two pages, once the second has been read ahead, and counts the reads of records. */
  async function firstPage() {
    const api = await newContainer(server);
    await api.commit(creates(2 * LIMIT, () => ({ text })));
    const { store } = server.services;
    const snapshot = store.snapshot.bind(store);
    const done = { reads: 0 };
    vi.spyOn(store, "smallSnapshot").mockImplementation((work) => store.snapshot(work));
    vi.spyOn(store, "snapshot").mockImplementation(async (work) => {
      let reads = 0;
      const result = await snapshot((sql) => {
        const all = sql.all.bind(sql);
        sql.all = (statement, params) => {
          if (statement.includes('FROM "record"')) reads++;
          return all(statement, params);
        };
        return work(sql);
      });
      done.reads += reads;
      return result;
    });
    const page = await api.base({ limit: LIMIT });
    await expect.poll(() => done.reads).toBe(2);
    return { api, page, done };
  }

  it("is read before it is asked for, and equals one that is read then", async () => {
    const { api, page, done } = await firstPage();
    const early = await api.delta(page.cursor, { limit: LIMIT });
    expect(done.reads).toBe(2);
    expect(early.items.map(({ data }) => data.text)).toEqual(Array(LIMIT).fill(text));
    expect(await api.delta(page.cursor, { limit: LIMIT })).toEqual(early);
    expect(done.reads).toBe(3);
  });

  it("shows a write that was acknowledged after it was read", async () => {
    const { api, page } = await firstPage();
    await api.remove("r150");
    const next = await api.delta(page.cursor, { limit: LIMIT });
    expect([next.items.at(-1), next.revision]).toEqual([expect.objectContaining({ id: "r150", _deleted: true }), 2]);
  });

  it("is not given for another limit or scope, or once sync is off", async () => {
    const { api, page } = await firstPage();
    expect(ids((await api.delta(page.cursor, { limit: 1 })).items)).toEqual(["r100"]);
    await expect(api.delta(page.cursor, { limit: LIMIT, scope: [{ collection: "notes" }] })).rejects.toMatchObject({
      reason: "SCOPE_CHANGED",
    });
    await api.settings({ enabled: false });
    await expect(api.delta(page.cursor, { limit: LIMIT })).rejects.toMatchObject({ code: "SYNC_DISABLED" });
  });
});

it("holds 16 MiB of pages at most, and reads no more until there is room", async () => {
  const pageOf = (mebibytes) => ({ itemsJson: [Buffer.alloc(mebibytes * 2 ** 20)] });
  const readAhead = new ReadAhead(textLength);
  const read = vi.fn(async () => pageOf(6));
  for (const key of "abc") readAhead.start(key, pageOf(6), read);
  expect(readAhead.take("c")).toBeUndefined();
  expect(await Promise.all([readAhead.take("a"), readAhead.take("b")])).not.toContain(undefined);
  expect(read).toHaveBeenCalledTimes(2);

  const large = vi.fn(async () => pageOf(17));
  readAhead.start("d", pageOf(1), large);
  await expect.poll(() => large.mock.settledResults.length).toBe(1);
  expect(await readAhead.take("d")).toBeUndefined();
});
