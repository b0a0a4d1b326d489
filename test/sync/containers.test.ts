import { expect, it } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { containerApi, creates, newContainer } from "./sync-client.ts";

const FIELDS = "{ id alias title kind location revision createdAt lastChangedAt role }";

describeOnEachDatabase("containers", (server) => {
  const find = async (ref) =>
    (await server.request(`query ($ref: ID!) { container(container: $ref) ${FIELDS} }`, { ref })).container;
  const open = async (alias) =>
    (await server.request(`mutation { openContainer(input: {alias: "${alias}"}) { id } }`)).openContainer.id;

  it("are found by id and by alias, and an alias is case-sensitive", async () => {
    const id = await server.newContainer({ alias: "Notes", title: "My notes", location: "eu" });
    const expected = {
      id,
      alias: "Notes",
      title: "My notes",
      location: "eu",
      kind: "RECORDS",
      revision: 0,
      role: "OWNER",
    };
    expect(await find(id)).toMatchObject(expected);
    expect(await find("Notes")).toMatchObject(expected);
    expect(await find("notes")).toBeNull();
    await expect(server.newContainer({ alias: "Notes" })).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
    await expect(server.newContainer({ alias: id })).rejects.toMatchObject({ code: "BAD_INPUT" });
  });

  it("are made once when many open one alias at the same time", async () => {
    const opened = await Promise.all(Array.from({ length: 20 }, () => open("raced")));
    expect(new Set(opened).size).toBe(1);
  });

  it("keep the parts that an update leaves out, and clear those it sets to null", async () => {
    const id = await server.newContainer({ alias: "old", title: "Title", location: "eu" });
    await server.request(
      `mutation { updateContainer(container: "old", input: {alias: "new", location: null}) { id } }`,
    );
    expect(await find("new")).toMatchObject({ id, title: "Title", location: null });
    expect(await find("old")).toBeNull();
    await server.newContainer({ alias: "taken" });
    await expect(
      server.request(`mutation { updateContainer(container: "new", input: {alias: "taken"}) { id } }`),
    ).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
  });

  it("send a write to the container that has the alias now", async () => {
    const first = await newContainer(server, { alias: "moving" });
    await containerApi(server, "moving").create("a", {});
    await server.request(`mutation { updateContainer(container: "moving", input: {alias: "moved"}) { id } }`);
    await expect(containerApi(server, "moving").create("b", {})).rejects.toMatchObject({ code: "NOT_FOUND" });
    const second = await newContainer(server, { alias: "moving" });
    await containerApi(server, "moving").create("b", {});
    expect([await first.read("b"), (await second.read("b")).id]).toEqual([null, "b"]);
  });

  it("are listed in pages, each once", async () => {
    const made = await Promise.all(Array.from({ length: 7 }, () => server.newContainer()));
    const listed = [];
    for (let page = { hasMore: true, cursor: null }; page.hasMore; ) {
      const query = "query ($after: String) { containers(first: 3, after: $after) { items { id } cursor hasMore } }";
      page = (await server.request(query, { after: page.cursor })).containers;
      listed.push(...page.items.map(({ id }) => id));
    }
    expect(listed).toEqual(expect.arrayContaining(made));
    expect(new Set(listed).size).toBe(listed.length);
  });

  it("count the live records of each collection", async () => {
    const api = await newContainer(server);
    await api.commit([...creates(3), { op: "CREATE", collection: "tags", set: {} }]);
    await api.remove("r0");
    await api.configure({ conflictStrategy: "REJECT" }, "empty");
    const { container } = await server.request(
      `{ container(container: "${api.id}") { collections { name count conflictStrategy } } }`,
    );
    expect(container.collections).toEqual([
      { name: "empty", count: 0, conflictStrategy: "REJECT" },
      { name: "tags", count: 1, conflictStrategy: null },
      { name: "todos", count: 2, conflictStrategy: null },
    ]);
  });

  it("take sync settings at creation, and later change only those given", async () => {
    const api = await newContainer(server, { syncSettings: { badging: false } });
    await api.settings({ tombstoneTtlSeconds: 3600 });
    const fields = "enabled badging conflictStrategy tombstoneTtlSeconds historyTtlSeconds dedupe overrides { id }";
    const { container } = await server.request(
      `{ container(container: "${api.id}") { revision syncSettings { ${fields} } } }`,
    );
    expect(container).toEqual({
      revision: 0,
      syncSettings: {
        ...{ enabled: true, badging: false, conflictStrategy: "AUTO_MERGE", tombstoneTtlSeconds: 3600 },
        ...{ historyTtlSeconds: 0, dedupe: "APP", overrides: [] },
      },
    });
  });

  it("free their alias when deleted, and leave no rows behind", async () => {
    const api = await newContainer(server, { alias: "doomed" });
    await api.push("phone", 1, [creates(1200)]);
    await server.request(`mutation { deleteContainer(container: "doomed") }`);
    await expect(api.read("r0")).rejects.toMatchObject({ code: "NOT_FOUND" });
    await expect(api.create("x", {})).rejects.toMatchObject({ code: "NOT_FOUND" });
    expect(await open("doomed")).not.toBe(api.id);
    expect((await containerApi(server, "doomed").base()).items).toEqual([]);

    await server.services.sync.upkeep.sweep();
    for (const table of ["record", "device", "outcome", "collection", "container_config"]) {
      expect(await server.services.store.all(`SELECT 1 FROM "${table}" WHERE "container" = $1`, [api.id])).toEqual([]);
    }
  });
});
