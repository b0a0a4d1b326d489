import { buildClientSchema, getIntrospectionQuery } from "graphql";
import { expect, test } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { BLOG, serveModels } from "./support/endpoint.ts";

const SYNC = `query ($limit: Int, $nextToken: String, $lastSync: AWSTimestamp, $filter: ModelPostFilterInput) {
  syncPosts(limit: $limit, nextToken: $nextToken, lastSync: $lastSync, filter: $filter) {
    items { id title rating status tags day meta place { street } _version _deleted } nextToken startedAt } }`;
const LIST = `query ($filter: ModelPostFilterInput, $limit: Int, $nextToken: String) {
  listPosts(filter: $filter, limit: $limit, nextToken: $nextToken) { items { id } nextToken } }`;

const create = (collection, id, set = {}) => ({ op: "CREATE", collection, id, set });
const post = (id, set = {}) => create("Post", id, { title: id, ...set });
const ids = ({ items }) => items.map(({ id }) => id);
const nextMillisecond = (now = Date.now()) => expect.poll(Date.now, { interval: 1 }).toBeGreaterThan(now);

async function syncAll(api, variables, betweenPages = async () => {}) {
  const pages = [await api.run(SYNC, variables)];
  while (pages.at(-1).nextToken) {
    await betweenPages();
    pages.push(await api.run(SYNC, { ...variables, nextToken: pages.at(-1).nextToken }));
  }
  return { items: pages.flatMap(({ items }) => items), pages, startedAt: pages.at(-1).startedAt };
}

describeOnEachDatabase("reads through the typed endpoint", (server) => {
  test("paging under writes misses nothing, and every page has the first page's startedAt", async () => {
    const api = await serveModels(server);
    await api.commit(
      ...Array.from({ length: 2500 }, (_, n) => (n % 2 ? post(`p${n}`) : create("Comment", `c${n}`, { body: "" }))),
    );
    let edits = 0;
    const edit = () =>
      api.commit({ op: "UPDATE", collection: "Post", id: `p${2499 - 2 * edits++}`, set: { title: "edited" } });
    const { items, pages } = await syncAll(api, { limit: 300, lastSync: 0 }, edit);
    expect(new Set(ids({ items })).size).toBe(1250);
    expect(items.filter(({ title }) => title === "edited")).toHaveLength(edits);
    expect(new Set(pages.map(({ startedAt }) => startedAt)).size).toBe(1);
    expect(pages[0].items).toHaveLength(300);
  });

  test("a delta holds what changed since lastSync, inclusively, and a full sync holds tombstones", async () => {
    const api = await serveModels(server);
    await api.commit(post("old"), post("gone", { status: "LIVE" }), post("edited"));
    await nextMillisecond();
    await api.commit(post("edge"));
    const { startedAt } = await syncAll(api, { lastSync: 0 });
    await api.commit(
      { op: "DELETE", collection: "Post", id: "gone" },
      { op: "UPDATE", collection: "Post", id: "edited", set: { rating: 1 } },
    );
    expect(ids(await syncAll(api, { lastSync: startedAt }))).toEqual(["edge", "gone", "edited"]);
    expect(ids(await syncAll(api, { lastSync: Date.now() + 1000 }))).toEqual([]);
    const live = await syncAll(api, { lastSync: 0, filter: { status: { eq: "LIVE" } } });
    expect(live.items).toMatchObject([{ id: "gone", title: "gone", _deleted: true }]);
  });

  test("every time maps to the right position, across the gaps that updates leave", async () => {
    const api = await serveModels(server);
    for (const id of "abcadbefagb") {
      await nextMillisecond();
      await api.commit({ op: "UPSERT", collection: "Post", id, set: { title: String(Date.now()) } });
    }
    const { items } = await api.run("{ syncPosts { items { id _lastChangedAt } } }");
    for (const lastSync of items.flatMap(({ _lastChangedAt: at }) => [at, at + 1])) {
      const expected = items.filter(({ _lastChangedAt }) => _lastChangedAt >= lastSync);
      expect(ids(await syncAll(api, { lastSync }))).toEqual(ids({ items: expected }));
    }
  });

  test("tombstones are kept for ten years, unless the container says otherwise", async () => {
    const ttl = async ({ container }) =>
      (
        await server.request(
          "query ($container: ID!) { container(container: $container) { syncSettings { tombstoneTtlSeconds } } }",
          { container },
        )
      ).container.syncSettings.tombstoneTtlSeconds;
    expect(await ttl(await serveModels(server))).toBe(10 * 365 * 86_400);
    expect(await ttl(await serveModels(server, BLOG, { tombstoneTtlSeconds: 60 }))).toBe(60);
  });

  test("sync settings hold rows back, or refuse the sync", async () => {
    const held = await serveModels(server, BLOG, { overrides: [{ collection: "Post", id: "b", enabled: false }] });
    await held.commit(post("a"), post("b"));
    expect(ids(await syncAll(held, {}))).toEqual(["a"]);
    expect((await (await serveModels(server, BLOG, { enabled: false })).fail(SYNC)).errorType).toBe("SyncDisabled");
  });

  test("a bad token or limit is refused", async () => {
    const api = await serveModels(server);
    expect((await api.fail(SYNC, { nextToken: "nonsense" })).message).toContain("nextToken");
    expect((await api.fail(SYNC, { limit: 0 })).message).toContain("limit");
    expect((await api.fail(LIST, { nextToken: "nonsense" })).errorType).toBe("ValidationException");
    expect((await api.fail(LIST, { filter: { rating: { lt: null } } })).message).toContain("Post.rating");
  });

  test("values that break the model are shown as null, or as empty where required", async () => {
    const api = await serveModels(server);
    await api.commit(
      create("Post", "bad", {
        title: 7,
        rating: 1.5,
        status: "NEW",
        tags: [1],
        day: "soon",
        meta: "not json",
        place: { geo: 1 },
      }),
      post("typed", { day: { $date: "2031-02-03T04:05:06.000Z" }, rating: { $int: "4" } }),
    );
    expect((await syncAll(api, {})).items).toMatchObject([
      {
        id: "bad",
        title: "",
        rating: null,
        status: null,
        tags: null,
        day: null,
        meta: '"not json"',
        place: { street: "" },
      },
      { id: "typed", day: "2031-02-03", rating: 4 },
    ]);
    expect((await api.records("Post"))[0].data.title).toBe(7);
  });

  test("a changed schema keeps the data, and the next sync is a full one", async () => {
    const schema = (fields) => `type Post @model @auth(rules: [{ allow: public }]) { title: String! ${fields} }`;
    const api = await serveModels(server, schema("note: String"));
    await api.commit(post("a", { note: "kept" }));
    await nextMillisecond();
    await api.commit(post("b"));
    const { startedAt } = await api.run("{ syncPosts { startedAt } }");
    await nextMillisecond();
    await api.push(schema('kind: String! @default(value: "plain")'));
    const { items } = await api.run(`{ syncPosts(lastSync: ${startedAt}) { items { id kind } } }`);
    expect(items).toEqual([
      { id: "a", kind: "plain" },
      { id: "b", kind: "plain" },
    ]);
    await expect(api.push(schema("x: Nope"))).rejects.toThrow("Nope");
    await api.push(schema("note: String"));
    expect(await api.run('{ getPost(id: "a") { note _version } }')).toEqual({ note: "kept", _version: 1 });
  });

  test("lists and syncs take every operator, and lists leave tombstones out", async () => {
    const api = await serveModels(server);
    await api.commit(
      post("a", { rating: 1, status: "LIVE", tags: ["x"] }),
      post("b", { rating: 2, status: null }),
      post("c", { title: "long", rating: 3 }),
    );
    for (const [filter, expected] of [
      [{ rating: { between: [2, 3] } }, "bc"],
      [{ rating: { notIn: [1, 3] } }, "b"],
      [{ id: { in: ["a", "c"] } }, "ac"],
      [{ status: { eq: null } }, "bc"],
      [{ status: { attributeExists: true } }, "a"],
      [{ not: { status: { eq: "LIVE" } }, title: { size: { gt: 1 } } }, "c"],
      [{ or: [{ tags: { contains: "x" } }, { title: { beginsWith: "lo" } }] }, "ac"],
      [{ tags: { attributeType: "list" } }, "a"],
      [{ createdAt: { gt: "2020" }, _deleted: { eq: false } }, "abc"],
    ]) {
      expect([
        filter,
        ids(await api.run(LIST, { filter })).join(""),
        ids(await syncAll(api, { filter })).join(""),
      ]).toEqual([filter, expected, expected]);
    }
    await api.commit({ op: "DELETE", collection: "Post", id: "a" });
    const first = await api.run(LIST, { limit: 1 });
    expect([ids(first), await api.run(LIST, { nextToken: first.nextToken })]).toEqual([
      ["b"],
      { items: [{ id: "c" }], nextToken: null },
    ]);
  });

  test("an index has a query, ordered and narrowed by its sort key", async () => {
    const api = await serveModels(server);
    await api.commit(
      ...[10, 9, 2].map((rating) => post(`p${rating}`, { status: "LIVE", rating })),
      post("draft", { status: "DRAFT", rating: 5 }),
    );
    expect(ids(await api.run("{ postsByStatus(status: LIVE) { items { id } } }"))).toEqual(["p2", "p9", "p10"]);
    expect(
      ids(await api.run("{ postsByStatus(status: LIVE, rating: { gt: 2 }, sortDirection: DESC) { items { id } } }")),
    ).toEqual(["p10", "p9"]);
  });

  test("a composite sort key compares its fields in order", async () => {
    const api = await serveModels(server);
    const orders = [
      ["s", 999, "b"],
      ["s", 2031, "a"],
      ["s", 2031, "ab"],
      ["s", 2031, "c"],
      ["st", 2031, "a"],
    ];
    await api.commit(
      ...orders.map(([shop, year, number]) => create("Order", `${shop}#${year}#${number}`, { shop, year, number })),
    );
    const listed = async (condition) =>
      (await api.run(`{ listOrders(shop: "s", yearNumber: ${condition}) { items { year number } } }`)).items.map(
        ({ year, number }) => year + number,
      );
    expect(await listed("{}")).toEqual(["999b", "2031a", "2031ab", "2031c"]);
    expect(await listed('{ beginsWith: { year: 2031, number: "a" } }')).toEqual(["2031a", "2031ab"]);
    expect(await listed('{ between: [{ year: 999, number: "b" }, { year: 2031, number: "a" }] }')).toEqual([
      "999b",
      "2031a",
    ]);
    expect(await listed("{ gt: { year: 999 } }")).toEqual(["2031a", "2031ab", "2031c"]);
  });

  test("relations resolve in both directions, and natively too", async () => {
    const api = await serveModels(server);
    await api.commit(
      post("p"),
      create("Comment", "1", { postID: "p", body: "z" }),
      create("Comment", "2", { postID: "p", body: "a" }),
      create("Label", "red#en"),
      create("PostLabel", "j", { postId: "p", labelCode: "red", labellang: "en" }),
      create("Order", "s#2031#7", { orderInvoiceId: "i" }),
      create("Invoice", "i", { paid: true }),
      create("Line", "l", { item: "tea", orderLinesShop: "s", orderLinesYear: 2031, orderLinesNumber: "7" }),
    );
    expect(
      await api.run(
        '{ getPost(id: "p") { comments { items { body post { title } } } labels { items { label { code } } } } }',
      ),
    ).toEqual({
      comments: {
        items: [
          { body: "a", post: { title: "p" } },
          { body: "z", post: { title: "p" } },
        ],
      },
      labels: { items: [{ label: { code: "red" } }] },
    });
    expect(await api.run('{ getLine(id: "l") { order { invoice { paid } lines { items { item } } } } }')).toEqual({
      order: { invoice: { paid: true }, lines: { items: [{ item: "tea" }] } },
    });
    const native =
      'query ($c: ID!) { record(container: $c, collection: "Post", id: "p") { related(name: "comments") { count } } }';
    expect((await server.request(native, { c: api.container })).record.related.count).toBe(2);
  });

  test("a parent's key is answered even when the parent is missing or deleted", async () => {
    const api = await serveModels(server);
    await api.commit(
      post("gone"),
      create("Comment", "1", { body: "", postID: "missing" }),
      create("Comment", "2", { body: "", postID: "gone" }),
      create("Comment", "3", { body: "" }),
    );
    await api.commit({ op: "DELETE", collection: "Post", id: "gone" });
    expect((await api.run("{ syncComments { items { post { id _deleted } whole: post { title } } } }")).items).toEqual([
      { post: { id: "missing", _deleted: null }, whole: null },
      { post: { id: "gone", _deleted: true }, whole: null },
      { post: null, whole: null },
    ]);
  });

  test("the endpoint is ordinary GraphQL, with introspection, GET, GraphiQL and CORS", async () => {
    const api = await serveModels(server);
    expect(buildClientSchema((await api.raw(getIntrospectionQuery())).data).getType("CreatePostInput")).toBeDefined();
    const got = await fetch(`${api.endpoint}?query={listPosts{nextToken}}`, { headers: { "x-api-key": api.apiKey } });
    expect(await got.json()).toEqual({ data: { listPosts: { nextToken: null } } });
    expect(await (await fetch(api.endpoint, { headers: { accept: "text/html" } })).text()).toContain("listPosts");
    const asked = "content-type,authorization,x-api-key,x-amz-user-agent";
    const headers = {
      origin: "http://app.test",
      "access-control-request-method": "POST",
      "access-control-request-headers": asked,
    };
    expect(
      (await fetch(api.endpoint, { method: "OPTIONS", headers })).headers.get("access-control-allow-headers"),
    ).toBe(asked);
    expect(
      (await fetch(`${server.url}/models/${await server.newContainer()}/graphql`, { method: "POST" })).status,
    ).toBe(404);
  });
});
