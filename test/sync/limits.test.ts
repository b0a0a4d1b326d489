import { expect, it } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { creates, newContainer } from "./sync-client.ts";

const nested = (depth) => (depth === 1 ? {} : { a: nested(depth - 1) });
const negated = (depth) => (depth === 1 ? { field: "n", eq: 1 } : { not: negated(depth - 1) });
const scoped = (api, filter) => api.base({ scope: [{ collection: "todos", filter }] });

describeOnEachDatabase("the default limits", (server) => {
  it.each([
    ["maxRecordBytes", 1024 * 1024, (api, size) => api.create(null, { t: "x".repeat(size - 8) })],
    ["maxRecordDepth", 32, (api, depth) => api.create(null, nested(depth))],
    ["maxCommitChanges", 10_000, (api, count) => api.commit(creates(count))],
    [
      "maxPushCommits",
      1000,
      (api, count) =>
        api.push(
          "phone",
          1,
          creates(count).map((change) => [change]),
        ),
    ],
    ["maxPageSize", 10_000, (api, limit) => api.base({ limit })],
    ["maxNameBytes", 512, (api, length) => api.create("x".repeat(length), {})],
    ["maxNameBytes", 512, (api, length) => api.create("a", {}, { collection: "x".repeat(length) })],
    ["maxNameBytes", 512, (_, length) => server.newContainer({ alias: "x".repeat(length) })],
    ["maxFilterDepth", 16, (api, depth) => scoped(api, negated(depth))],
    ["maxFilterValues", 10_000, (api, count) => scoped(api, { field: "n", in: Array(count).fill(1) })],
  ])("refuse one more than %s, %i, and accept that much", async (limit, most, attempt) => {
    const api = await newContainer(server);
    await expect(attempt(api, most + 1)).rejects.toMatchObject({
      code: "LIMIT_EXCEEDED",
      message: expect.stringContaining(limit),
    });
    expect((await api.base()).revision).toBe(0);
    await expect(attempt(api, most)).resolves.toBeDefined();
  });

  it("count a record's size after the merge", async () => {
    const api = await newContainer(server);
    await api.create("a", { one: "x".repeat(600_000) });
    await expect(api.update("a", { two: "x".repeat(600_000) })).rejects.toMatchObject({ limit: "maxRecordBytes" });
  });

  it.each([
    ["a reserved field", (api) => api.create("a", { _version: 1 }), "_version"],
    ["data that is no object", (api) => api.create("a", [1]), "object"],
    ["a malformed date", (api) => api.create("a", { at: { $date: "soon" } }), "$date"],
    ["an integer past 64 bits", (api) => api.create("a", { n: { $int: "9223372036854775808" } }), "$int"],
    ["an id with NUL", (api) => api.read("a\0"), "NUL"],
    ["a title with NUL", () => server.newContainer({ title: "a\0" }), "NUL"],
    ["an empty id", (api) => api.create("", {}), "empty"],
    ["a filter with no field", (api) => scoped(api, { eq: 1 }), "field"],
    ["a page of no records", (api) => api.base({ limit: 0 }), "limit"],
    ["a negative count", (api) => api.commit([], -1), "Count"],
  ])("refuse %s as BAD_INPUT, naming the cause", async (_, attempt, cause) => {
    await expect(attempt(await newContainer(server))).rejects.toMatchObject({
      code: "BAD_INPUT",
      message: expect.stringContaining(cause),
    });
  });
});

describeOnEachDatabase(
  "a small request that touches large records",
  (server) => {
    it("is refused past maxCommitBytes, and a push keeps what it had decided", async () => {
      const api = await newContainer(server);
      for (const { id } of creates(6)) await api.create(id, { text: "x".repeat(40_000) });
      const touches = creates(6).map(({ id }) => ({ op: "UPDATE", id, increment: { n: 1 } }));
      await expect(api.commit(touches)).rejects.toMatchObject({ limit: "maxCommitBytes" });
      const commits = touches.map((touch) => [touch]);
      await expect(api.push("phone", 1, commits)).rejects.toMatchObject({ limit: "maxCommitBytes" });
      for (const [at, commit] of commits.entries()) await api.push("phone", at + 1, [commit]);
      expect((await api.base()).items.map(({ data }) => data.n)).toEqual(Array(6).fill(1));
    });
  },
  { maxCommitBytes: 100_000 },
);
