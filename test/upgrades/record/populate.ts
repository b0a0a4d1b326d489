// Fills a server with one of everything, and notes what it answers.
import { deviceOn, send } from "../fixture.ts";

export const SIXTY_YEARS = 60 * 365 * 86_400;
const RECORD = "id collection data _version _deleted _createdAt _lastChangedAt";

async function queueAnEdit(url: string, deviceFile: string) {
  const client = deviceOn(deviceFile, url);
  const notes = await client.open("notes");
  const todos = notes.collection("todos");
  await notes.sync();
  await todos.create({ id: "queued", rank: 5 });
  const ids = (await todos.find({ sort: { rank: "asc" } })).map(({ id }) => id);
  await client.close();

  return ids;
}

export async function populate(server: { url: string }, deviceFile: string) {
  const ask = (query: string, variables?: object, key?: string) => send(server.url, { query, variables, key });

  const keep = `syncSettings: { tombstoneTtlSeconds: ${SIXTY_YEARS}, historyTtlSeconds: ${SIXTY_YEARS} }`;
  const { createToken, createApp } = await ask(`mutation {
  notes: createContainer(input: { alias: "notes", title: "Notes", ${keep} }) { id }
  values: createContainer(input: { alias: "values", kind: KEY_VALUE, ${keep} }) { id }
  files: createContainer(input: { alias: "files", kind: FILES, ${keep} }) { id }
  models: createContainer(input: { alias: "models", ${keep} }) { id }
  configureCollection(container: "notes", collection: "todos", input: {
    mergeRules: [{ field: "tags", rule: LIST }], indexes: [{ fields: ["rank"] }], rowRules: [{ allow: OWNER }]
  }) { name }
  setRole(container: "notes", principal: { kind: USERS }, role: EDITOR) { id }
  setEntry(container: "values", key: "theme", value: "dark") { key }
  createToken(input: { subject: "reader", groups: ["staff"], ttlSeconds: ${SIXTY_YEARS} }) { token }
  createApp(name: "Another app") { secret }
}`);
  const { setModels } = await ask('mutation ($sdl: String!) { setModels(container: "models", sdl: $sdl) { path } }', {
    sdl: "type Post @model { id: ID! title: String! }",
  });
  await send(server.url, {
    path: setModels.path,
    query: 'mutation { createPost(input: { id: "p", title: "Hello" }) { id } }',
  });
  await send(server.url, { path: "/files/files/docs/a.txt", method: "PUT", text: "The text of a file.\n" });

  const change = (op: string, id: string, set?: object) => ({ op, collection: "todos", id, set });
  const exact = {
    rank: 1,
    owner: "reader",
    text: "nul\0 é",
    none: null,
    big: { $int: "9007199254740993" },
    at: { $date: "2026-01-02T03:04:05.678Z" },
    bytes: { $bytes: "AAE=" },
  };
  const COMMIT = 'mutation ($changes: [Change!]!) { commit(container: "notes", changes: $changes) { revision } }';
  await ask(COMMIT, {
    changes: [
      change("CREATE", "exact", exact),
      change("CREATE", "gone", { rank: 2 }),
      change("CREATE", "moved", { rank: 3, owner: "reader" }),
    ],
  });
  const cursorOf = async (key?: string) =>
    (await ask('{ baseSync(container: "notes") { cursor } }', {}, key)).baseSync.cursor;
  const [cursor, readerCursor] = [await cursorOf(), await cursorOf(createToken.token)];
  await ask(COMMIT, { changes: [change("DELETE", "gone"), change("UPDATE", "moved", { owner: "another" })] });
  const push = {
    query:
      'mutation ($commits: [DeviceCommit!]!) { push(container: "notes", deviceId: "raw", commits: $commits) { sequence revision error { code } results { record { data } } } }',
    variables: {
      commits: [change("CREATE", "pushed", { rank: 4 }), change("CREATE", "exact")].map((one, at) => ({
        sequence: at + 1,
        changes: [one],
      })),
    },
  };
  await send(server.url, push);

  const onDevice = await queueAnEdit(server.url, deviceFile);

  const SORTED = `query ($after: String) { records(container: "notes", collection: "todos", sort: [{ field: "rank" }], first: 2, after: $after) { items { ${RECORD} } cursor } }`;
  const DELTA = `query ($cursor: String!) { deltaSync(container: "notes", cursor: $cursor) { items { ${RECORD} } evicted { id } revision } }`;
  const requests = [
    {
      query:
        "{ containers { items { id alias title kind revision createdAt grants { kind role } collections { name count mergeRules { field rule } } } } }",
    },
    { query: `{ baseSync(container: "notes") { items { ${RECORD} } } }` },
    { query: DELTA, variables: { cursor } },
    { query: DELTA, variables: { cursor: readerCursor }, key: createToken.token },
    { query: SORTED.replace(" cursor }", " }"), variables: { after: (await ask(SORTED)).records.cursor } },
    { query: `{ history(container: "notes", collection: "todos", id: "moved") { items { ${RECORD} } } }` },
    {
      query:
        '{ entry(container: "values", key: "theme") { value _version } badge(container: "notes", deviceId: "raw") }',
    },
    {
      query: '{ file(container: "files", path: "docs") { contentHash children { items { path size contentHash } } } }',
    },
    { query: "{ viewer { appId } }", key: createApp.secret },
    { query: "{ syncPosts { items { id title _version } } }", path: setModels.path },
    { path: "/files/files/docs/a.txt", method: "GET" },
    push,
  ];
  const exchanges = [];
  for (const request of requests) exchanges.push({ request, answer: await send(server.url, request) });
  return { exchanges, onDevice };
}
