import * as typed from "./operations.generated.ts";

/** One container through the typed operations. The collection is `todos` unless a change names another. */
export function containerApi(client, container: string) {
  const call = async (document, variables) =>
    Object.values(await client.request(String(document), { container, ...variables }))[0];
  const inTodos = (changes) => changes.map((change) => ({ collection: "todos", ...change }));
  const commit = (changes, baseRevision?) => call(typed.CommitDocument, { changes: inTodos(changes), baseRevision });
  const change = async (one) => (await commit([one])).results[0];
  const api = {
    id: container,
    commit,
    change,
    create: (id, set, rest = {}) => change({ op: "CREATE", id, set, ...rest }),
    update: (id, set, rest = {}) => change({ op: "UPDATE", id, set, ...rest }),
    remove: (id, rest = {}) => change({ op: "DELETE", id, ...rest }),
    read: (id, collection = "todos") => call(typed.ReadRecordDocument, { collection, id }),
    /** `commits` is a list of lists of changes, numbered from `sequence`. */
    push: (deviceId, sequence, commits, nonce?) =>
      call(typed.PushDocument, {
        deviceId,
        commits: commits.map((changes, at) => ({ sequence: sequence + at, changes: inTodos(changes), nonce })),
      }),
    base: (variables = {}) => call(typed.BaseSyncDocument, variables),
    delta: (cursor, variables = {}) => call(typed.DeltaSyncDocument, { cursor, ...variables }),
    changes: (variables = {}) => client.subscribe(String(typed.ChangesDocument), { container, ...variables }),
    settings: (input) => call(typed.UpdateSyncSettingsDocument, { input }),
    configure: (input, collection = "todos") => call(typed.ConfigureCollectionDocument, { collection, input }),
    badge: (deviceId, target?) => call(typed.ReadBadgeDocument, { deviceId, target }),
  };
  return api;
}

export async function newContainer(server, input = {}) {
  return containerApi(server, await server.newContainer(input));
}

/** A device's copy, kept as the protocol says. */
export class Copy {
  records = new Map();
  cursor: string | undefined;
  revision = 0;

  constructor(
    private readonly api,
    private readonly variables = {},
  ) {}

  apply(page) {
    for (const record of page.items) {
      if (record._deleted) this.records.delete(record.id);
      else this.records.set(record.id, record.data);
    }
    for (const { id } of page.evicted) this.records.delete(id);
    this.cursor = page.cursor;
    this.revision = page.revision;
    return page;
  }

  async step() {
    return this.apply(
      await (this.cursor ? this.api.delta(this.cursor, this.variables) : this.api.base(this.variables)),
    );
  }

  async catchUp() {
    while ((await this.step()).hasMore);
    return this;
  }
}

export const ids = (records) => records.map(({ id }) => id);

export const creates = (count, set = (n) => ({ n }), prefix = "r") =>
  Array.from({ length: count }, (_, n) => ({ op: "CREATE", id: `${prefix}${n}`, set: set(n) }));
