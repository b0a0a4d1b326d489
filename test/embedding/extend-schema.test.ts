import { GraphQLError } from "graphql";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { createServer, type ExtendSchema, TidemarkError } from "../../src/server/index.ts";
import { tempDirectory } from "../support/process.ts";
import { describeOnEachDatabase, startServer } from "../support/server.ts";

const extendSchema: ExtendSchema = (builder, { Record }) => {
  builder.queryFields((t) => {
    const container = t.arg.id({ required: true });
    const id = t.arg.id({ required: true });
    return {
      me: t.field({
        type: "JSON",
        resolve: (_, __, { caller: { kind, subject, groups, claims } }) => ({
          kind,
          subject,
          groups,
          plan: claims.plan,
        }),
      }),
      note: t.field({
        type: Record,
        nullable: true,
        args: { container, id },
        resolve: (_, args, { data }) => data.get(args.container, "notes", args.id),
      }),
      noteCount: t.int({ args: { container }, resolve: (_, args, { data }) => data.count(args.container, "notes") }),
      notesAsJson: t.field({
        type: "JSON",
        args: { container, after: t.arg.string() },
        resolve: (_, { container, after }, { data }) =>
          data.find(container, "notes", { sort: [{ field: "id", direction: "DESC" }], first: 1, after }),
      }),
      fail: t.boolean({
        args: { how: t.arg.string() },
        resolve(_, { how }) {
          if (how === "coded") throw new TidemarkError("REFUSED", "Not today.");
          throw how === "graphql" ? new GraphQLError("Not now.") : new Error("The password is swordfish.");
        },
      }),
    };
  });
  builder.mutationField("addNotes", (t) =>
    t.field({
      type: [Record],
      args: { container: t.arg.id({ required: true }), ids: t.arg.idList({ required: true }) },
      async resolve(_, { container, ids }, { data }) {
        const set = { tags: ["new"] };
        const { records } = await data.commit(
          container,
          ids.map((id) => ({ op: "CREATE", collection: "notes", id, set })),
        );
        // Neither may reach a subscriber.
        set.tags.push("changed afterwards");
        for (const record of records) record.data.tags = [];
        return records;
      },
    }),
  );
  builder.subscriptionField("countdown", (t) =>
    t.string({
      async *subscribe() {
        yield* [2, 1];
      },
      resolve: (left, _, { caller }) => `${caller.subject} ${left}`,
    }),
  );
};

describeOnEachDatabase(
  "added fields",
  (server) => {
    const users = {};
    beforeAll(async () => {
      for (const subject of ["ana", "ben", "viewer", "stranger"]) {
        const input = `{ subject: "${subject}", groups: ["staff"], claims: { plan: "pro" } }`;
        users[subject] = server.as(
          (await server.request(`mutation { createToken(input: ${input}) { token } }`)).createToken.token,
        );
      }
    });

    /** Each user sees only the notes that they made. */
    async function newBoard() {
      const board = await server.newContainer();
      await server.request(`mutation {
        ana: setRole(container: "${board}", principal: { kind: SUBJECT, id: "ana" }, role: EDITOR) { id }
        ben: setRole(container: "${board}", principal: { kind: SUBJECT, id: "ben" }, role: EDITOR) { id }
        viewer: setRole(container: "${board}", principal: { kind: SUBJECT, id: "viewer" }, role: VIEWER) { id }
        configureCollection(container: "${board}", collection: "notes", input: { rowRules: [{ allow: OWNER }] }) { name }
      }`);
      const add = (user: string, ...ids: string[]) =>
        users[user].request(`mutation { addNotes(container: "${board}", ids: ${JSON.stringify(ids)}) { id data } }`);
      return { board, add };
    }

    test("know who calls, over HTTP and on a socket", async () => {
      expect((await users.ana.request("{ me }")).me).toEqual({
        kind: "USER",
        subject: "ana",
        groups: ["staff"],
        plan: "pro",
      });
      const countdown = users.ben.subscribe("subscription { countdown }");
      expect([await countdown.next(), await countdown.next(), await countdown.next()]).toEqual([
        "ben 2",
        "ben 1",
        undefined,
      ]);
      await countdown.close();
    });

    test("read under the caller's row rules", async () => {
      const { board, add } = await newBoard();
      await add("ana", "a1", "a2");
      await add("ben", "b1");
      const query = `{ note(container: "${board}", id: "a1") { id container } noteCount(container: "${board}") }`;
      expect({ ana: await users.ana.request(query), ben: await users.ben.request(query) }).toEqual({
        ana: { note: { id: "a1", container: board }, noteCount: 2 },
        ben: { note: null, noteCount: 1 },
      });
      await expect(users.stranger.request(query)).rejects.toMatchObject({ code: "NOT_FOUND" });
      await server.request(
        `mutation { deleteRecord(container: "${board}", collection: "notes", id: "a1") { conflicts { field } } }`,
      );
      expect(await users.ana.request(query)).toEqual({ note: null, noteCount: 1 });
    });

    test("page through plain records, which hold nothing of the container's settings", async () => {
      const { board, add } = await newBoard();
      await add("ana", "a1", "a2");
      await add("ben", "b1");
      const query = `query ($after: String) { notesAsJson(container: "${board}", after: $after) }`;
      const first = (await users.ana.request(query)).notesAsJson;
      const second = (await users.ana.request(query, { after: first.cursor })).notesAsJson;
      const times = { _createdAt: expect.any(Number), _lastChangedAt: expect.any(Number) };
      const data = { tags: ["new"], owner: "ana" };
      expect(first.items).toEqual([
        {
          container: board,
          collection: "notes",
          id: "a2",
          data,
          _version: 1,
          _deleted: false,
          _createdBy: "ana",
          ...times,
        },
      ]);
      expect(second).toMatchObject({ items: [{ id: "a1" }], hasMore: false });
    });

    test("write through the pipeline: by role, all or nothing, and out to subscribers", async () => {
      const { board, add } = await newBoard();
      const changes = users.ana.subscribe(`subscription { changes(container: "${board}") { items { key data } } }`);
      await changes.next();
      await add("ana", "a1");
      expect((await changes.next()).items).toMatchObject([{ data: { tags: ["new"], owner: "ana" } }]);
      await changes.close();

      await expect(add("viewer", "v1")).rejects.toMatchObject({ code: "FORBIDDEN" });
      await expect(add("ana", "a2", "a1")).rejects.toMatchObject({ code: "ALREADY_EXISTS", changeIndex: 1 });
      expect(await server.request(`{ noteCount(container: "${board}") }`)).toEqual({ noteCount: 1 });
    });

    test("show the errors that were thrown for the caller, and hide all others", async () => {
      const failure = async (how: string) => (await users.ana.raw(`{ fail(how: "${how}") }`)).errors[0];
      expect(await failure("coded")).toMatchObject({ message: "Not today.", extensions: { code: "REFUSED" } });
      expect(await failure("graphql")).toMatchObject({ message: "Not now." });
      const unforeseen = await failure("plain");
      expect(unforeseen.extensions.code).toBe("INTERNAL");
      expect(JSON.stringify(unforeseen)).not.toContain("swordfish");
    });
  },
  { extendSchema, logLevel: "silent" },
);

test("a field that one server adds is not seen by another in the same process", async () => {
  const withHello = (text: string) =>
    startServer({ extendSchema: (builder) => builder.queryField("hello", (t) => t.string({ resolve: () => text })) });
  const servers = [await withHello("one"), await withHello("two"), await startServer()];
  for (const server of servers) onTestFinished(server.close);
  const [one, two, plain] = await Promise.all(servers.map((server) => server.raw("{ hello }")));
  expect({ one: one.data, two: two.data }).toEqual({ one: { hello: "one" }, two: { hello: "two" } });
  expect(plain.errors[0].message).toContain('Cannot query field "hello"');
});

test.each([
  [
    "a field that the schema has",
    { extendSchema: (builder) => builder.queryField("record", (t) => t.string({ resolve: () => "" })) },
    /extendSchema.*record/,
  ],
  [
    "a type with no fields",
    { extendSchema: (builder) => builder.objectRef("Empty").implement({}) },
    /extendSchema.*Empty/,
  ],
  ["an extendSchema that is async", { extendSchema: async () => {} }, /extendSchema.*async/],
  ["an extendSchema that is no function", { extendSchema: {} }, /extendSchema must be a function/],
  ["a plugin that was not called", { plugins: [() => ({})] }, /plugins\[0\].*call/],
  ["a plugin in place of a list", { plugins: {} }, /plugins must be a list/],
])("%s stops the start before the admin key is made", async (_name, options, message) => {
  const settings = { port: 0, data: tempDirectory(), logLevel: "silent" } as const;
  await expect(createServer({ ...settings, ...options })).rejects.toThrow(message);
  const server = await createServer(settings);
  onTestFinished(server.close);
  expect(server.newAdminKey).toEqual(expect.any(String));
});
