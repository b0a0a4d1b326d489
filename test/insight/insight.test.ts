import { describe, expect, test } from "vitest";
import { Series, STEP_MS } from "../../src/server/features/monitoring/activity.ts";
import { Incidents } from "../../src/server/features/monitoring/incidents.ts";
import { device } from "../client/devices.ts";
import { describeOnEachDatabase } from "../support/server.ts";

describeOnEachDatabase("insight", (server) => {
  const commit = (container, ...changes) =>
    server.raw(
      "mutation ($container: ID!, $changes: [Change!]!) { commit(container: $container, changes: $changes) { revision } }",
      {
        container,
        changes: changes.map((change) => ({ op: "UPSERT", collection: "todos", id: "a", ...change })),
      },
    );
  const ask = async (field: string, container: string, fields: string, more = "") =>
    (await server.request(`{ ${field}(container: "${container}" ${more}) { ${fields} } }`))[field];
  const tokenFor = async (subject, container, role) =>
    (
      await server.request("mutation ($input: TokenInput!) { createToken(input: $input) { token } }", {
        input: { subject, containers: [{ container, role }] },
      })
    ).createToken.token;

  test("only owners see a container's insight, and only the admin the server's", async () => {
    const container = await server.newContainer();
    const [editor, owner] = [
      server.as(await tokenFor("e", container, "EDITOR")),
      server.as(await tokenFor("o", container, "OWNER")),
    ];
    for (const field of [
      "devices(C) { hasMore }",
      'tombstones(C, collection: "x") { hasMore }',
      "incidents(C) { id }",
      "activity(C) { stepSeconds }",
    ]) {
      const query = `{ ${field.replace("C", `container: "${container}"`)} }`;
      await expect(editor.request(query)).rejects.toMatchObject({ code: "FORBIDDEN" });
      expect((await owner.raw(query)).errors).toBeUndefined();
    }
    await expect(owner.request("{ serverActivity { stepSeconds } }")).rejects.toMatchObject({ code: "FORBIDDEN" });
  });

  test("devices are listed latest first, with their user, lag and badge", async () => {
    const container = await server.newContainer();
    await commit(container, { set: { n: 1 } });
    const behind = await device(server, container, { token: await tokenFor("user:1", container, "EDITOR") });
    await behind.container.sync();
    await commit(container, { set: { n: 2 } });
    await commit(container, { set: { n: 3 } });
    const current = await device(server, container);
    await current.container.sync();

    const first = await ask("devices", container, "items { id subject lag badge } cursor hasMore", "first: 1");
    expect(first).toMatchObject({
      items: [{ id: current.container.deviceId, subject: null, lag: 0, badge: "SYNC_COMPLETE" }],
      hasMore: true,
    });
    expect(await ask("devices", container, "items { subject lag badge } hasMore", `after: "${first.cursor}"`)).toEqual({
      items: [{ subject: "user:1", lag: 2, badge: "SYNC_IN_PROGRESS" }],
      hasMore: false,
    });
  });

  test("tombstones that share a time are paged without a gap", async () => {
    const container = await server.newContainer();
    const ids = ["B", "a", "a.1", "b", "é"];
    await commit(container, ...[...ids, "live"].map((id) => ({ id, set: {} })), { collection: "other", set: {} });
    await commit(container, ...ids.map((id) => ({ op: "DELETE", id })), { op: "DELETE", collection: "other" });
    const found = [];
    for (let page = { hasMore: true, cursor: null } as any; page.hasMore; found.push(...page.items)) {
      page = await ask(
        "tombstones",
        container,
        "items { id _version } cursor hasMore",
        `collection: "todos" first: 2 after: ${JSON.stringify(page.cursor)}`,
      );
    }
    expect(found).toEqual(ids.map((id) => ({ id, _version: 2 })));
    await expect(
      ask("tombstones", container, "hasMore", 'collection: "todos" after: "nonsense"'),
    ).rejects.toMatchObject({ code: "BAD_INPUT" });
  });

  test("conflicts and rejections are listed with both values, telling null from missing", async () => {
    const container = await server.newContainer();
    await commit(container, { set: { title: "first" } });
    await commit(container, { set: { title: null } });
    await commit(container, { op: "UPDATE", _version: 1, unset: ["title"] });
    await commit(container, { op: "CREATE", set: { size: 2 } });
    expect(
      await ask("incidents", container, "kind code recordId fields { field kept keptMissing lost lostMissing }"),
    ).toEqual([
      {
        kind: "REJECTION",
        code: "ALREADY_EXISTS",
        recordId: "a",
        fields: [{ field: "size", kept: null, keptMissing: true, lost: 2, lostMissing: false }],
      },
      {
        kind: "CONFLICT",
        code: null,
        recordId: "a",
        fields: [{ field: "title", kept: null, keptMissing: false, lost: null, lostMissing: true }],
      },
    ]);
  });

  test("a rejection with a large or malformed value says that it was left out", async () => {
    const container = await server.newContainer();
    await commit(container, { op: "UPDATE", set: { large: "x".repeat(100_000), small: 1 } });
    const changes = [{ op: "UPSERT", collection: "todos", id: "a", set: { when: { $date: "soon" } } }];
    await server.request(
      'mutation ($container: ID!, $changes: [Change!]!) { push(container: $container, deviceId: "d", commits: [{ sequence: 1, changes: $changes }]) { sequence } }',
      { container, changes },
    );
    expect(await ask("incidents", container, "code valuesOmitted keptKnown fields { field }")).toEqual([
      { code: "BAD_INPUT", valuesOmitted: true, keptKnown: false, fields: [] },
      { code: "NOT_FOUND", valuesOmitted: true, keptKnown: false, fields: [{ field: "small" }] },
    ]);
  });

  test("activity counts a container's writes and listeners, and the server's sockets", async () => {
    const container = await server.newContainer();
    const changes = server.subscribe(`subscription { changes(container: "${container}") { revision } }`);
    await changes.next();
    await commit(container, { id: "a", set: {} }, { id: "b", set: {} }, { id: "c", set: {} });
    const activity = () => ask("activity", container, "stepSeconds writesPerSecond latencyMs connections");
    await expect.poll(async () => (await activity()).connections.at(-1), { interval: 200 }).toBe(1);
    const { stepSeconds, writesPerSecond, latencyMs } = await activity();
    expect(writesPerSecond.reduce((sum, rate) => sum + rate * stepSeconds, 0)).toBe(3);
    expect(latencyMs.filter((ms) => ms > 0)).toHaveLength(1);
    expect((await server.request("{ serverActivity { connections } }")).serverActivity.connections.at(-1)).toBe(1);
    await changes.close();
  });
});

describe("what insight keeps in memory", () => {
  test("a series forgets what is older than its window", () => {
    const series = new Series();
    const start = 1_800_000_000_000;
    series.addCommit(start, 4, 10);
    series.addCommit(start, 0, 20);
    expect(series.read(start + STEP_MS).latencyMs.at(-1)).toBe(15);
    expect(series.read(start + 90 * STEP_MS).writesPerSecond[0]).toBe(2);
    for (const steps of [91, 92, 150])
      expect(Math.max(...series.read(start + steps * STEP_MS).writesPerSecond)).toBe(0);
  });

  test("incidents are bounded for each container and in all", () => {
    const incidents = new Incidents();
    const conflicts = [{ field: "f", rule: "SERVER", kept: "k".repeat(1000), lost: "l".repeat(1000) }];
    const results = Array.from({ length: 80 }, (_, n) => ({ record: { collection: "c", id: `r${n}` }, conflicts }));
    const containers = Array.from({ length: 100 }, (_, n) => `c${n}`);
    for (const id of containers)
      incidents.note({
        container: { id },
        caller: { subject: null },
        deviceId: null,
        changes: [],
        results,
        rejection: null,
      });
    expect(incidents.of("c99")).toHaveLength(50);
    expect(incidents.of("c99")[0].recordId).toBe("r79");
    expect(JSON.stringify(containers.map((id) => incidents.of(id))).length).toBeLessThan(2_100_000);
  });
});
