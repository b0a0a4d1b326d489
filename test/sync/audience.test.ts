import { describe, expect, it, vi } from "vitest";
import { Audience } from "../../src/server/engine/live/audience.ts";

function advanceOf(from, ids, { sequences = {}, bytes = 10, ...state } = {}) {
  const at = (position) => ({ position, epoch: "e", configVersion: 1, purgedThrough: 0, ...state });
  const records = ids.map((id, n) => ({ collection: "todos", id, position: from + n + 1 }));
  return {
    before: at(from),
    after: at(from + ids.length),
    records,
    bytes,
    sequences: new Map(Object.entries(sequences)),
  };
}

/** What each listener of a large audience is told, when all the wake-ups come before its second slice. */
async function toldOf(...advances) {
  const audience = new Audience();
  const told = Array.from({ length: 120 }, () => []);
  for (const heard of told) audience.add((advance) => heard.push(advance));
  for (const advance of advances) audience.wake(advance);
  await vi.waitFor(() => expect(told[0]).toHaveLength(2));
  return { first: told[0], last: told.at(-1) };
}

describe("a large audience", () => {
  it("gives a listener all that it has missed as one advance, with each record's last state", async () => {
    const { first, last } = await toldOf(
      advanceOf(0, ["a", "b"], { sequences: { phone: 1, laptop: 4 } }),
      advanceOf(2, ["c"]),
      advanceOf(3, ["a"], { sequences: { phone: 2 } }),
    );
    expect(last).toMatchObject([{ before: { position: 0 }, after: { position: 4 }, bytes: 30 }]);
    expect(last[0].records.map(({ id, position }) => `${id}${position}`)).toEqual(["b2", "c3", "a4"]);
    expect(Object.fromEntries(last[0].sequences)).toEqual({ phone: 2, laptop: 4 });
    expect(first[1]).toMatchObject({ before: { position: 2 }, after: { position: 4 } });
  });

  it.each([
    ["another server has written between them", advanceOf(5, ["b"])],
    ["the epoch has changed", advanceOf(1, ["b"], { epoch: "f" })],
    ["the configuration has changed", advanceOf(1, ["b"], { configVersion: 2 })],
    ["a deploy has come between them", advanceOf(1, ["b"], { template: {} })],
    ["tombstones have been purged", advanceOf(1, ["b"], { purgedThrough: 1 })],
    ["they are large", advanceOf(1, ["b"], { bytes: 100_000 })],
    ["the later cannot say what happened", undefined],
  ])("does not join two advances if %s", async (_cause, later) => {
    expect((await toldOf(advanceOf(0, ["a"]), later)).last).toEqual([later]);
  });
});
