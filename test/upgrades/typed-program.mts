// Uses the public types as apps do. Each release keeps a copy, which every later release must compile. It is never run.
import { createElement } from "react";
import type { RxCollection } from "rxdb";
import { createServer, type Hooks, type Settings, TidemarkError, type TidemarkServer } from "tidemark";
import {
  type Badge,
  type Client,
  type ClientOptions,
  type Collection,
  type ConnectionState,
  type Container,
  type ContainerStatus,
  connect,
  type FieldConflict,
  type Group,
  type Item,
  indexedDbStorage,
  type KeyValues,
  type LiveResult,
  memoryStorage,
  type OpenOptions,
  type Partition,
  type Patch,
  type Query,
  type RecordChange,
  type Records,
  type Rejection,
  type Storage,
  type SyncScope,
  type Transaction,
  type Where,
} from "tidemark/client";
import { type FileInfo, type Files, openFiles } from "tidemark/client/files";
import { sqliteStorage } from "tidemark/client/sqlite";
import {
  type QueryResult,
  TidemarkProvider,
  useBadge,
  useClient,
  useCollection,
  useConflicts,
  useConnection,
  useContainer,
  useCount,
  useEntries,
  useQuery,
  useRecord,
  useRecordIds,
  useRejections,
  useSyncStatus,
} from "tidemark/react";
import { type Checkpoint, type LostEdit, replicateTidemark } from "tidemark/rxdb";
import { z } from "zod";

interface Todo {
  title: string;
  done: boolean;
  votes: number;
  tags: string[];
  due?: Date;
}

export async function serve(): Promise<string> {
  const hooks: Hooks = {
    beforeWrite: ({ data, caller, action }) => (action === "create" ? { ...data, by: caller.subject } : undefined),
    resolveConflict: ({ server, change }) => (server._version > change._version ? "server" : change.set),
    afterCommit: async ({ writes, revision }) => console.log(revision, writes[0]?.after.data.title),
  };
  const settings: Partial<Settings> = { port: 0, data: "./data", logLevel: "error", hooks };
  const server: TidemarkServer = await createServer(settings);
  const standIn: TidemarkServer = { url: server.url, newAdminKey: undefined, close: async () => {} };
  await standIn.close();
  // @ts-expect-error a port is a number
  await createServer({ port: "80" });
  return server.url;
}

export function ownStorage(inner: Storage = memoryStorage()): Storage {
  return {
    async open(name, onClosed): Promise<Partition> {
      const partition = await inner.open(name, onClosed);
      return {
        read: (log, after) => partition.read(log, after),
        append: (log, position, entries, replace) => partition.append(log, position, entries, replace),
        logs: () => partition.logs(),
        blobs: () => ({
          get: async () => undefined,
          put: async () => {},
          delete: async () => {},
          keys: async () => [],
        }),
        tabs: { post: () => {}, listen: () => {}, lead: (_name, _signal, onLead) => onLead() },
        close: () => partition.close(),
      };
    },
  };
}

export async function open(url: string): Promise<Container> {
  const options: ClientOptions = {
    url,
    token: async () => "token",
    storage: globalThis.indexedDB ? indexedDbStorage("app") : sqliteStorage("app.db"),
    transports: ["websocket", "poll"],
    retry: { minMs: 10 },
    limits: { maxPushCommits: 10 },
    onError: (error) => error instanceof TidemarkError && console.log(error.code, error.details),
    fetch,
    WebSocket,
  };
  const client: Client = connect(options);
  const { viewer } = await client.request<{ viewer: { appId: string } }>("{ viewer { appId } }");
  client.subscribe<{ n: number }>("subscription { n }", {}, { next: ({ n }) => n.toFixed(), error: console.error })();
  client.observeConnection(({ state }: ConnectionState) => state === "online");
  const scope: SyncScope = { todos: { done: false }, lists: true };
  const opening: OpenOptions = { kind: "RECORDS", title: viewer.appId, create: true, scope };
  return client.open("~notes", opening);
}

export async function rename<T extends { title: string }>(records: Records<T>, id: string): Promise<Item<T>> {
  return records.update(id, { title: "New" } as Patch<T>);
}

export async function edit(notes: Container, anyName: string): Promise<void> {
  const todos: Collection<Todo> = notes.collection<Todo>("todos", { indexes: ["done"], mode: "local-first" });
  const todo: Item<Todo> = await todos.create({ title: "Milk", done: false, votes: 0, tags: [] });
  await todos.update(todo.id, { ...todo, done: true }, { if: { votes: { lt: 5 } }, ifVersion: todo._version });
  await todos.update(todo.id, ({ votes }) => ({ votes: votes + 1, due: undefined }));
  await todos.upsert("b", { title: "Eggs" });
  await todos.increment(todo.id, { votes: 1 });
  await todos.editList(todo.id, "tags", { insert: ["shop"], at: 0 });
  await rename(todos, todo.id);
  for (const result of await todos.updateMany([{ id: "b", done: true }])) console.log(result.ok && result.value.title);
  // @ts-expect-error a title is text
  await todos.update(todo.id, { title: 1 });

  const where: Where<Todo> = { or: [{ done: false }, { due: { lt: new Date() } }], "meta.tag": "x" };
  const query: Query<Todo> = { where, sort: [{ votes: "desc" }], skip: 1, limit: 5, include: { comments: true } };
  const groups: Group[] = await todos.aggregate({ groupBy: ["done"], field: "votes" });
  const comments = await todos.related<{ text: string }>(todo.id, "comments");
  console.log((await todos.find(query))[0]?.title, groups[0]?.avg, comments[0]?.text, await todos.deleteWhere(where));
  todos.observe(query, ({ items, total, complete }: LiveResult<Todo>) => complete && items.length < total)();
  todos.onChange(({ item, previous }: RecordChange<Todo>) => item?.title === previous?.title);

  const untyped = notes.collection(anyName);
  await untyped.increment((await untyped.create({ anything: 1n })).id, { anything: 1n });
  await untyped.editList("a", "list", { move: 0, to: 1 });
  const checked = notes.collection("lists", { schema: z.object({ name: z.string() }) });
  (await checked.get("a"))?.name.trim();

  const count: number = await notes.transaction((tx: Transaction) => tx.collection<Todo>("todos").count());
  const values: KeyValues<number> = notes.keyValues<number>();
  await values.set("count", count, { ifVersion: 0 });
}

export async function settle(notes: Container): Promise<void> {
  // Apps give these to callbacks that expect no result.
  const steps: (() => Promise<void>)[] = [() => notes.sync(), () => notes.push(), () => notes.pull()];
  for (const step of steps) await step();
  notes.on("conflict", (conflict: FieldConflict) => conflict.resolve(conflict.kept ?? conflict.lost));
  notes.on("rejection", (rejection: Rejection) =>
    rejection.code === "CONFLICT" ? rejection.retry() : rejection.discard(),
  );
  notes.on("status", ({ pending, error }: ContainerStatus) => console.log(pending, error?.message));
  const badge: Badge | undefined = notes.badge({ collection: "todos" });
  await notes.updateSyncSettings({
    badging: badge !== undefined,
    overrides: [{ collection: "todos", enabled: false }],
  });
  await notes.loadSnapshot(await notes.saveSnapshot());
  await notes.setScope(null);
}

export async function upload(client: Client): Promise<FileInfo[]> {
  const files: Files = await openFiles(client, "~photos", { title: "Photos" });
  await files.put("a.txt", new Blob(["a"]), { mediaType: "text/plain" });
  console.log(await (await files.get("a.txt"))?.text(), await files.link("a.txt", { ttlSeconds: 60 }));
  return files.list("", { recursive: true });
}

function Todos() {
  const todos: Collection<Todo> = useCollection<Todo>("todos");
  const { items, loading }: QueryResult<Todo> = useQuery(todos, { where: { done: false } });
  const [first] = useRecordIds<Todo>("todos", { sort: { title: "asc" } });
  const title: string | undefined = useRecord<Todo>("todos", first)?.title;
  const counts: number[] = [items.length, useCount("todos"), useSyncStatus("pending"), useEntries<string>("ui/").size];
  const issues = [...useConflicts(), ...useRejections()];
  const client: Client = useClient();
  const container: Container = useContainer();
  const state = [client.connection.state, container.ref, useConnection().state, useBadge(), loading];
  return createElement("p", { title }, [...counts, issues.length, ...state].join());
}

export const app = (client: Client) =>
  createElement(TidemarkProvider, { client, container: "~notes" }, createElement(Todos));

export async function replicate(collection: RxCollection<Todo>, url: string): Promise<Checkpoint | undefined> {
  const onLostEdit = ({ document, error }: LostEdit<Todo>) => console.log(document.title, error?.code);
  const replication = replicateTidemark({ collection, url, token: "token", container: "~notes", onLostEdit });
  return (await replication.pull?.handler(undefined, 10))?.checkpoint;
}
