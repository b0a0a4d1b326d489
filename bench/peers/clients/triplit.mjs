import { TriplitClient } from "@triplit/client";

export async function open({ url, token }, storage) {
  const client = new TriplitClient({ serverUrl: url, token, storage, autoConnect: false, logLevel: "error" });
  await client.ready;
  const all = client.query("records");
  return {
    pull: () =>
      new Promise((onFulfilled, onError) => {
        client.subscribeBackground(all, { onFulfilled, onError });
        client.connect();
      }),
    // It sends its whole outbox as one message.
    push: () =>
      new Promise((resolve, reject) => {
        client.onSyncMessageReceived(({ type }) => type === "CHANGES_ACK" && resolve());
        client.onFailureToSyncWrites(reject);
        client.connect();
      }),
    // Its store is in the order of ids, and naming that order would make it read and sort everything.
    read: (limit) => client.fetch(limit ? all.Limit(limit) : all, { policy: "local-only" }),
    edit: ({ id, body, version }) => client.update("records", id, { body, version }),
    close: () => client.disconnect(),
  };
}
