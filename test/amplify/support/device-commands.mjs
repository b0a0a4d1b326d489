// What a test can ask of an app that uses DataStore. The same code runs in Node and in the browser.
export function deviceCommands({ Amplify, Hub, decodeJWT, DataStore, initSchema, syncExpression }, schema) {
  const models = initSchema(schema);
  const log = { errors: [], statuses: [] };
  let token;

  const plainFetch = globalThis.fetch;
  globalThis.fetch = async (...request) => {
    let status = 0;
    try {
      const response = await plainFetch(...request);
      status = response.status;
      return response;
    } finally {
      log.statuses.push(status);
    }
  };

  const plain = (value) => JSON.parse(JSON.stringify(value ?? null));
  const hubEvent = (name) =>
    new Promise((resolve) => {
      const stop = Hub.listen("datastore", ({ payload }) => payload.event === name && resolve(stop()));
    });
  /** DataStore resolves a save before it has queued it. */
  async function queued(write) {
    const [, result] = await Promise.all([hubEvent("outboxMutationEnqueued"), write()]);
    return plain(result);
  }

  return {
    async start({ endpoint, apiKey, jwt, only, settings, resolveConflicts }) {
      token = jwt;
      const getTokens = async () => ({ accessToken: decodeJWT(token), idToken: decodeJWT(token) });
      Amplify.configure(
        { API: { GraphQL: { endpoint, region: "local", defaultAuthMode: jwt ? "oidc" : "apiKey", apiKey } } },
        jwt ? { Auth: { tokenProvider: { getTokens } } } : undefined,
      );
      DataStore.configure({
        errorHandler: ({ errorType, message, model, process }) =>
          log.errors.push({ errorType, message, model, process }),
        ...(only && {
          syncExpressions: [
            syncExpression(models[only.model], () => (row) => row[only.field][only.operator](only.value)),
          ],
        }),
        ...(resolveConflicts && {
          conflictHandler: ({ modelConstructor, localModel, remoteModel }) => {
            return modelConstructor.copyOf(remoteModel, (draft) => {
              draft.title = `${remoteModel.title} + ${localModel.title}`;
            });
          },
        }),
        ...settings,
      });
      await Promise.all([hubEvent("ready"), DataStore.start()]);
    },
    setToken(jwt) {
      token = jwt;
    },
    async create(model, fields, parents = {}) {
      const linked = { ...fields };
      for (const [name, [parent, key]] of Object.entries(parents))
        linked[name] = await DataStore.query(models[parent], key);
      return queued(() => DataStore.save(new models[model](linked)));
    },
    async update(model, key, fields, equalTo) {
      const next = models[model].copyOf(
        await DataStore.query(models[model], key),
        (draft) => void Object.assign(draft, fields),
      );
      const condition = equalTo && ((row) => row[equalTo[0]].eq(equalTo[1]));
      return queued(() => DataStore.save(next, condition));
    },
    async remove(model, key) {
      const row = await DataStore.query(models[model], key);
      return queued(() => DataStore.delete(row));
    },
    get: async (model, key) => plain(await DataStore.query(models[model], key)),
    all: async (model) => plain(await DataStore.query(models[model])),
    async related(model, key, name) {
      const relation = (await DataStore.query(models[model], key))[name];
      return plain(await (relation.toArray ? relation.toArray() : relation));
    },
    log: () => log,
  };
}
