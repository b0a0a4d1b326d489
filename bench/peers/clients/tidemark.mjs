import { connect } from "../../../dist/client/index.js";

/** Without `storage`, a browser gets IndexedDB. */
export async function open({ urls, token, containers }, storage) {
  const client = connect({ url: urls[0], token, storage, autoStart: false });
  const container = await client.open(containers.main);
  const records = container.collection("records");
  return {
    pull: () => container.sync(),
    push: () => container.push(),
    read: (limit) => records.find({ sort: { id: "asc" }, limit }),
    edit: ({ id, body, version }) => records.update(id, { body, version }),
    close: () => client.close(),
  };
}
