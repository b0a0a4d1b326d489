import { createClient } from "graphql-ws";
import { expect, onTestFinished, test } from "vitest";
import WebSocket from "ws";
import { DATABASES } from "../support/postgres.ts";
import { describeOnEachDatabase, startServer } from "../support/server.ts";
import { BLOG, realtimeSocket, serveModels, tokenFor, typedClient } from "./support/endpoint.ts";

const on = (kind, model = "Post", selection = "id _version _deleted") =>
  `subscription { on${kind}${model} { ${selection} } }`;
const post = (op, id, set?) => ({ op, collection: "Post", id, set });
const CREATE = 'mutation { createPost(input: { title: "x" }) { id } }';
const DATASTORE = { "x-amz-user-agent": "aws-amplify/6.22.2 datastore/2 framework/0" };

async function listening(client, model?, selection?) {
  const socket = await client.socket();
  for (const kind of ["Create", "Update", "Delete"])
    expect((await socket.start(kind, on(kind, model, selection))).type).toBe("start_ack");
  return socket;
}

describeOnEachDatabase("the realtime socket", (server) => {
  test("writes from any API arrive on their subscription, and stop ends it", async () => {
    const api = await serveModels(server);
    const socket = await listening(api);
    expect([socket.socket.protocol, socket.greeting]).toEqual([
      "graphql-ws",
      { type: "connection_ack", payload: { connectionTimeoutMs: 300_000 } },
    ]);
    const steps = [
      () => api.run('mutation { createPost(input: { id: "p", title: "x" }) { id } }'),
      () => api.commit(post("UPDATE", "p", { rating: 1 })),
      () => api.commit(post("DELETE", "p")),
    ];
    for (const [at, step] of steps.entries()) {
      await step();
      await expect.poll(() => socket.events()).toHaveLength(at + 1);
    }
    socket.send({ id: "Create", type: "stop" });
    await socket.frame(({ id, type }) => id === "Create" && type === "complete");
    await api.commit(post("CREATE", "q", {}));
    await api.commit(post("DELETE", "q"));
    await expect.poll(socket.events).toEqual([
      ["Create", { id: "p", _version: 1, _deleted: null }],
      ["Update", { id: "p", _version: 2, _deleted: null }],
      ["Delete", { id: "p", _version: 3, _deleted: true }],
      ["Delete", { id: "q", _version: 2, _deleted: true }],
    ]);
  });

  test("a row's versions never go back across the three subscriptions, and each new row is announced", async () => {
    const api = await serveModels(server);
    const socket = await listening(api);
    const life = async (id) => {
      for (const change of [
        post("CREATE", id, {}),
        post("UPDATE", id, { rating: 1 }),
        post("DELETE", id),
        post("CREATE", id, {}),
      ])
        await api.commit(change);
    };
    await Promise.all([
      ...Array.from({ length: 20 }, (_, n) => life(`p${n}`)),
      api.commit(post("CREATE", "twice", {}), post("UPDATE", "twice", { rating: 1 })),
    ]);
    await expect
      .poll(
        () =>
          new Set(
            socket
              .events()
              .filter(([, row]) => row._version === 4)
              .map(([, row]) => row.id),
          ).size,
      )
      .toBe(20);
    const versions = new Map();
    for (const [, { id, _version }] of socket.events()) {
      expect(_version).toBeGreaterThanOrEqual(versions.get(id) ?? 0);
      versions.set(id, _version);
    }
    expect(
      new Set(
        socket
          .events()
          .filter(([kind]) => kind === "Create")
          .map(([, row]) => row.id),
      ).size,
    ).toBe(21);
  });

  test("writes just before a start are replayed, except to Amplify's plain API client", async () => {
    const api = await serveModels(server);
    await api.commit(post("CREATE", "new", {}), post("CREATE", "gone", {}));
    await api.commit(post("DELETE", "gone"));
    const socket = await listening(api);
    await expect.poll(socket.events).toMatchObject([
      ["Create", { id: "new" }],
      ["Delete", { id: "gone" }],
    ]);
    const plain = await api.socket();
    await plain.start(
      "plain",
      on("Create"),
      {},
      { "x-api-key": api.apiKey, "x-amz-user-agent": "aws-amplify/6.22.2 api/1" },
    );
    await api.commit(post("CREATE", "later", {}));
    await expect.poll(plain.events).toMatchObject([["plain", { id: "later" }]]);
  });

  test("filters apply, to tombstones too, and parents are resolved", async () => {
    const api = await serveModels(server);
    const socket = await api.socket();
    const query =
      "subscription ($filter: ModelSubscriptionCommentFilterInput) { onDeleteComment(filter: $filter) { body post { id _deleted } } }";
    await socket.start("1", query, { filter: { not: { body: { in: ["skip"] } } } });
    const keys = ["skip", "keep"].map((id) => ({ collection: "Comment", id }));
    await api.commit(...keys.map((key) => ({ op: "CREATE", ...key, set: { body: key.id, postID: "p" } })));
    await api.commit(...keys.map((key) => ({ op: "DELETE", ...key })));
    await expect.poll(socket.events).toEqual([["1", { body: "keep", post: { id: "p", _deleted: null } }]]);
  });

  test("the token decides what arrives, never the owner argument; a lost row arrives as a deletion", async () => {
    const api = await serveModels(server);
    const [alice, bob] = await Promise.all([api.as("alice"), api.as("bob")]);
    const socket = await bob.socket();
    await socket.start("create", 'subscription { onCreateNote(owner: "alice") { id text } }');
    await socket.start("delete", on("Delete", "Note", "id text _deleted"));
    await alice.run(
      'mutation { a: createNote(input: { id: "hers", text: "secret" }) { id } b: createNote(input: { id: "both", text: "shared", editors: ["bob"] }) { id } }',
    );
    await expect.poll(socket.events).toHaveLength(1);
    await alice.run('mutation { updateNote(input: { id: "both", text: "secret", editors: [] }) { id } }');
    await expect.poll(socket.events).toEqual([
      ["create", { id: "both", text: "shared" }],
      ["delete", { id: "both", text: "", _deleted: true }],
    ]);
  });

  test("a subscription that is refused leaves the socket open, and each start has its own credential", async () => {
    const api = await serveModels(server);
    const socket = await api.socket();
    const errorTypes = async (...start) =>
      (await socket.start(...start)).payload.errors.map(({ errorType }) => errorType);
    expect(await errorTypes("1", on("Create", "Note"))).toEqual(["Unauthorized"]);
    expect(await errorTypes("2", on("Create", "Note"), {}, { "x-api-key": api.apiKey, ...DATASTORE })).toEqual([
      "OperationDisabled",
      "Unauthorized",
    ]);
    expect(await errorTypes("3", on("Create", "Nope"))).toEqual(["ValidationException"]);
    expect(await errorTypes("4", CREATE)).toEqual(["ValidationException"]);
    expect(await errorTypes("5", on("Create"), {}, { Authorization: "wrong" })).toEqual(["UnauthorizedException"]);
    expect(
      (await socket.start("6", on("Create", "Note"), {}, { Authorization: await tokenFor(server, "alice") })).type,
    ).toBe("start_ack");
    expect(await api.records("Post")).toEqual([]);
  });

  test("a wrong key ends the client's retries, and nonsense closes the socket", async () => {
    const api = await serveModels(server);
    const refused = await realtimeSocket(api.endpoint, { "x-api-key": "wrong" });
    expect(refused.greeting).toMatchObject({
      type: "connection_error",
      payload: { errors: [{ errorType: "UnauthorizedException", errorCode: 401 }] },
    });
    for (const text of ["{", "[]", '{"type":"start"}', '{"type":"dance","id":"1"}']) {
      const { socket, closed } = await api.socket();
      socket.send(text);
      expect(await closed).toBe(4400);
    }
  });

  test("new rules close the socket before anything that they hide is sent, and new models work on an old socket", async () => {
    const api = await serveModels(server);
    const socket = await listening(api);
    await api.push(`${BLOG} type Extra @model @auth(rules: [{ allow: public }]) { id: ID! }`);
    const fresh = await api.socket();
    await api.push(
      `${BLOG} type Extra @model @auth(rules: [{ allow: public }]) { id: ID! } type More @model @auth(rules: [{ allow: public }]) { id: ID! }`,
    );
    expect((await fresh.start("more", on("Create", "More"))).type).toBe("start_ack");
    await api.push(BLOG.replace("{ allow: public }, { allow: owner }", "{ allow: owner }"));
    await api.commit(post("CREATE", "hidden", {}));
    expect([await socket.closed, socket.events()]).toEqual([1012, []]);
  });

  test("a token that expires closes its socket, and is answered so that the client tries again and keeps its write", async () => {
    const api = await serveModels(server);
    const authorization = await tokenFor(server, "alice", { ttlSeconds: 3 });
    expect(await (await realtimeSocket(api.endpoint, { authorization })).closed).toBe(1012);
    expect((await realtimeSocket(api.endpoint, { authorization })).greeting.payload.errors[0].errorCode).toBe(503);
    for (const [agent, status] of [
      [{}, 401],
      [DATASTORE, 503],
    ]) {
      const response = await typedClient(api.endpoint, { authorization, ...agent }).post(CREATE);
      expect([response.status, (await response.json()).message]).toEqual([status, "Network Error"]);
    }
  });

  test("standard graphql-ws works on the endpoint itself", async () => {
    const api = await serveModels(server);
    const client = createClient({
      url: api.endpoint.replace("http", "ws"),
      webSocketImpl: WebSocket,
      connectionParams: { "x-api-key": api.apiKey },
    });
    onTestFinished(() => client.dispose());
    const titles = [];
    client.subscribe(
      { query: on("Create", "Post", "title") },
      { next: ({ data }) => titles.push(data.onCreatePost.title), error() {}, complete() {} },
    );
    await expect.poll(() => api.run(CREATE).then(() => titles[0])).toBe("x");
  });
});

test("the socket is kept alive, limited in subscriptions, and closed when the server stops", async () => {
  const server = await startServer({ keepAliveSeconds: 1, maxRealtimeSubscriptions: 3, realtimeReplaySeconds: 1 });
  const api = await serveModels(server);
  await api.commit(post("CREATE", "old", {}));
  const written = Date.now();
  await expect.poll(Date.now).toBeGreaterThan(written + 1000);
  const socket = await listening(api);
  expect((await socket.start("4", on("Create"))).payload.errors[0].message).toContain("maxRealtimeSubscriptions");
  await socket.frame(({ type }) => type === "ka");
  await server.close();
  expect([await socket.closed, socket.events()]).toEqual([1012, []]);
});

test("overload is answered with Network Error, which makes DataStore keep its write", async () => {
  const server = await startServer({ maxRequestsPerSecond: 5, maxQueuedCommits: 1 });
  onTestFinished(() => server.close());
  const api = await serveModels(server);
  const responses = await Promise.all(Array.from({ length: 60 }, () => api.post(CREATE)));
  const outcomes = await Promise.all(
    responses.map(async (response) => {
      const body = await response.json();
      return response.ok ? (body.errors?.[0].message ?? "written") : `${response.status} ${body.message}`;
    }),
  );
  expect(outcomes).toContain("503 Network Error");
  expect(["written", "Network Error", "503 Network Error"]).toEqual(expect.arrayContaining([...new Set(outcomes)]));
});

test.runIf(DATABASES.includes("postgresql"))("a write on one server reaches a socket on another", async () => {
  const first = await startServer({ database: "postgresql" });
  const second = await startServer({ databaseUrl: first.settings.databaseUrl });
  onTestFinished(() => Promise.all([first.close(), second.close()]));
  const api = await serveModels(first);
  const socket = await listening(typedClient(api.endpoint.replace(first.url, second.url), { "x-api-key": api.apiKey }));
  const { id } = await api.run(CREATE);
  await expect.poll(socket.events).toMatchObject([["Create", { id }]]);
});
