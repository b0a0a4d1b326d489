// What every storage must do. It has no test framework in it, so that it also runs inside a browser.
import type { Storage } from "../../src/client/index.ts";

type Case = (open: (partition?: string) => ReturnType<Storage["open"]>) => Promise<void>;

function same(actual: unknown, expected: unknown) {
  const [a, b] = [actual, expected].map((value) => JSON.stringify(value));
  if (a !== b) throw new Error(`Expected ${b?.slice(0, 200)}, got ${a?.slice(0, 200)}`);
}

export const CONTRACT: Record<string, Case> = {
  async "a log that was never written is empty"(open) {
    const partition = await open();
    same(await partition.read("log", 0), { entries: [], position: 0 });
    same(await partition.logs(), []);
  },
  async "entries come back in order from any position"(open) {
    const partition = await open();
    const entries = Array.from({ length: 120 }, (_, n) => `entry ${n}`);
    same(await partition.append("log", 0, entries.slice(0, 9), false), true);
    same(await partition.append("log", 9, entries.slice(9), false), true);
    same(await partition.read("log", 0), { entries, position: 120 });
    same(await partition.read("log", 118), { entries: entries.slice(118), position: 120 });
    same(await partition.read("log", 120), { entries: [], position: 120 });
  },
  async "an append at a stale position writes and erases nothing"(open) {
    const partition = await open();
    await partition.append("log", 0, ["a"], false);
    same(await partition.append("log", 0, ["b"], true), false);
    same(await partition.append("log", 2, ["b"], false), false);
    same(await partition.read("log", 0), { entries: ["a"], position: 1 });
  },
  async "of two handles that append at once, one succeeds"(open) {
    const handles = [await open(), await open()];
    const won = await Promise.all(handles.map((handle, n) => handle.append("log", 0, [`${n}`], false)));
    same(won.toSorted(), [false, true]);
    for (const handle of handles) same((await handle.read("log", 0)).entries, [`${won.indexOf(true)}`]);
  },
  async "replacing drops the earlier entries, and positions go on rising"(open) {
    const partition = await open();
    await partition.append("log", 0, ["a", "b"], false);
    await partition.append("log", 2, ["c"], true);
    for (const after of [0, 1, 2]) same(await partition.read("log", after), { entries: ["c"], position: 3 });
  },
  async "a handle that missed a replacement writes nothing, though its next position is free"(open) {
    const [behind, ahead] = [await open(), await open()];
    await behind.append("log", 0, ["a"], false);
    await ahead.append("log", 1, ["b", "c"], false);
    await ahead.append("log", 3, ["d"], true);
    for (const entries of [1, 2, 3, 5].map((length) => Array(length).fill("late"))) {
      for (const replace of [false, true]) same(await behind.append("log", 1, entries, replace), false);
    }
    same(await ahead.read("log", 0), { entries: ["d"], position: 4 });
  },
  async "a handle that missed an append writes and erases nothing"(open) {
    const [behind, ahead] = [await open(), await open()];
    await behind.append("log", 0, ["a"], false);
    await ahead.append("log", 1, ["b"], false);
    for (const replace of [false, true]) same(await behind.append("log", 1, ["late", "later"], replace), false);
    same(await ahead.read("log", 0), { entries: ["a", "b"], position: 2 });
  },
  async "entries and blobs outlive their handle"(open) {
    const first = await open();
    const large = JSON.stringify(`\0\ud800é😀${"x".repeat(2_000_000)}`);
    await first.append("log", 0, [large], false);
    await first.blobs("log").put("key", new Uint8Array([9, 0, 255, 9]).subarray(1, 3));
    await first.close();
    const second = await open();
    same((await second.read("log", 0)).entries, [large]);
    same([...(await second.blobs("log").get("key"))], [0, 255]);
  },
  async "logs and partitions are kept apart"(open) {
    const [mine, theirs] = [await open("mine"), await open("Mine")];
    for (const log of ["a", "ab", "A"]) await mine.append(log, 0, [log], true);
    await mine.blobs("a").put("key", new Uint8Array(1));
    same((await mine.logs()).sort(), ["A", "a", "ab"]);
    same((await mine.read("a", 0)).entries, ["a"]);
    same([await theirs.logs(), await theirs.blobs("a").keys(), await mine.blobs("ab").keys()], [[], [], []]);
  },
  async "blobs can be replaced, listed and deleted, and are copies"(open) {
    const blobs = (await open()).blobs("log");
    const bytes = new Uint8Array([1]);
    await blobs.put("a", new Uint8Array([7]));
    await blobs.put("a", bytes);
    await blobs.put("empty", new Uint8Array(0));
    bytes[0] = 2;
    same([[...(await blobs.get("a"))], (await blobs.get("empty")).length], [[1], 0]);
    await blobs.delete("a");
    await blobs.delete("unknown");
    same([await blobs.get("a"), await blobs.keys()], [undefined, ["empty"]]);
  },
};

export async function runCase(name: string, storage: Storage) {
  const opened = [];
  try {
    await CONTRACT[name](async (partition = "partition") => {
      const handle = await storage.open(partition, () => {});
      opened.push(handle);
      return handle;
    });
  } finally {
    for (const handle of opened) await handle.close();
  }
  return "passed";
}
