// A log that is erased under its tabs. They have no channel here, so each knows only what it last read or wrote.
import { expect, test } from "vitest";
import { memoryStorage, type Storage } from "../../src/client/index.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { device, intercepting, shown, stored } from "./devices.ts";

/** With `tells` false it has only what the first release's `Storage` had. */
function erasableStorage({ tells = true } = {}) {
  let disk = memoryStorage();
  const state = { isFull: false };
  const storage: Storage = {
    async open(owner, onClosed) {
      let known = disk;
      const current = () => disk.open(owner, onClosed);
      return {
        ...(await current()),
        async read(log, after) {
          const isNews = known !== disk;
          known = disk;
          const tail = await (await current()).read(log, after);
          return tells && isNews ? { ...tail, erased: true } : tail;
        },
        async append(...args) {
          if (state.isFull) throw new Error("The disk is full.");
          return tells && known !== disk ? false : (await current()).append(...args);
        },
      };
    },
  };
  const erase = () => {
    disk = memoryStorage();
  };
  return { storage, erase, state };
}

describeOnEachDatabase("an erased log", (server) => {
  async function setUp(options = {}) {
    const ref = await server.newContainer();
    const disk = erasableStorage(options);
    /** The nonces that were sent under each device id and number. */
    const sent = new Map<string, Set<string>>();
    const network = { losesAnswers: false };
    const fetch = intercepting("push", async (send, { deviceId, commits }) => {
      for (const { sequence, nonce } of commits) {
        const key = `${deviceId} ${sequence}`;
        sent.set(key, (sent.get(key) ?? new Set()).add(nonce));
      }
      const response = await send();
      if (network.losesAnswers) throw new TypeError("lost");
      return response;
    });
    async function openTab() {
      const reported = [];
      const onError = (error) => reported.push(error.details.reason);
      const tab = await device(server, ref, { storage: disk.storage, fetch, onError });
      return { ...tab, reported, add: (n: number) => tab.todos.increment("counter", { n }) };
    }
    const first = await openTab();
    await first.todos.create({ id: "counter", n: 0 });
    await first.container.sync();
    return {
      ...disk,
      first,
      network,
      openTab,
      total: async () => (await stored(server, ref)).counter.n,
      reusedNumbers: () => [...sent].filter(([, nonces]) => nonces.size > 1).map(([key]) => key),
    };
  }

  test.each([true, false])("is written again with its unsent edits (the storage tells: %s)", async (tells) => {
    const { first, erase, openTab, total, reusedNumbers } = await setUp({ tells });
    await first.add(1);
    erase();
    await first.add(10);
    expect(first.reported).toEqual(["ERASED"]);
    const reloaded = await openTab();
    expect(await shown(reloaded.todos)).toEqual({ counter: { n: 11 } });
    await reloaded.container.sync();
    expect({ total: await total(), reused: reusedNumbers() }).toEqual({ total: 11, reused: [] });
  });

  test.each([false, true])(
    "applies a commit with a lost answer once (a new tab came first: %s)",
    async (newTabFirst) => {
      const { first, erase, network, openTab, total, reusedNumbers } = await setUp();
      await first.add(1);
      network.losesAnswers = true;
      await expect(first.container.push()).rejects.toMatchObject({ code: "UNAVAILABLE" });
      network.losesAnswers = false;
      erase();
      await (newTabFirst ? await openTab() : first).todos.create({ id: "later" });
      await first.container.sync();
      expect(await shown(first.todos)).toEqual({ counter: { n: 1 }, later: {} });
      expect({ total: await total(), reused: reusedNumbers() }).toEqual({ total: 1, reused: [] });
      expect(first.container.status).toMatchObject({ pending: 0, rejections: 0 });
    },
  );

  test("written again by a tab that was behind reuses no number that another tab sent", async () => {
    const { first, erase, openTab, total, reusedNumbers } = await setUp();
    const behind = await openTab();
    await first.add(1);
    await first.container.sync();
    erase();
    await behind.add(10);
    await behind.container.sync();
    expect({ total: await total(), reused: reusedNumbers() }).toEqual({ total: 11, reused: [] });
  });

  test("written again by a tab that was behind does not double what another tab sent", async () => {
    const { first, erase, openTab, total } = await setUp();
    await first.add(1);
    const behind = await openTab();
    await first.container.sync();
    await first.add(10);
    await first.container.sync();
    erase();
    await behind.container.sync();
    expect(await total()).toBe(11);
    expect(behind.container.status.pending).toBe(0);
  });

  test("gets the edits that only the second tab to notice remembers", async () => {
    const { first, erase, openTab, total } = await setUp();
    await first.add(1);
    const second = await openTab();
    await second.add(10);
    erase();
    await first.add(100);
    await second.add(1000);
    await first.container.sync();
    expect(await total()).toBe(1111);
  });

  test("hands the app an edit that can be neither dropped nor sent again safely", async () => {
    const { first, erase, network, openTab, total } = await setUp();
    await first.add(1);
    erase();
    const newcomer = await openTab();
    await newcomer.todos.create({ id: "theirs" });
    network.losesAnswers = true;
    await expect(newcomer.container.push()).rejects.toMatchObject({ code: "UNAVAILABLE" });
    network.losesAnswers = false;
    await first.container.sync();
    const [rejection] = first.container.rejections();
    expect(rejection).toMatchObject({ code: "SEQUENCE_GAP", changes: [{ increment: { n: 1 } }] });
    await rejection.retry();
    await first.container.sync();
    expect(await total()).toBe(1);
  });

  test("keeps its edits in memory while there is no room to write it again", async () => {
    const { first, erase, state, total } = await setUp();
    await first.add(1);
    erase();
    state.isFull = true;
    await expect(first.container.saveSnapshot()).rejects.toThrow(/full/);
    await expect(first.add(10)).rejects.toThrow(/full/);
    state.isFull = false;
    await first.container.sync();
    expect({ total: await total(), reported: first.reported }).toEqual({ total: 1, reported: ["ERASED"] });
  });

  test("a storage whose tabs know only the first release's `lead` syncs once it leads", async () => {
    const ref = await server.newContainer();
    const inner = memoryStorage();
    const waiting = [];
    const tabs = { post() {}, listen() {}, lead: (_name, _signal, onLead) => void waiting.push(onLead) };
    const storage: Storage = { open: async (...args) => ({ ...(await inner.open(...args)), tabs }) };
    const { todos } = await device(server, ref, { storage, autoStart: true });
    await todos.create({ id: "1" });
    expect(await stored(server, ref)).toEqual({});
    waiting[0]();
    await expect.poll(() => stored(server, ref)).toEqual({ 1: {} });
  });
});
