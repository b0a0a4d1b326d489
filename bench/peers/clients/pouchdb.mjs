/** Ten times the default, which makes a large replication much faster. */
const REPLICATION = { batch_size: 1000 };

export async function open({ url }, local) {
  const remote = `${url}/bench`;
  let since;
  return {
    pull: () => local.replicate.from(remote, REPLICATION),
    // Without `since`, the first push would also offer the server every record that came from it.
    push: () => local.replicate.to(remote, { ...REPLICATION, since }),
    async read(limit) {
      const { rows } = await local.allDocs({ include_docs: true, limit });
      return rows.map(({ id, doc }) => ({ ...doc, id }));
    },
    async beforeEdits() {
      since = (await local.info()).update_seq;
    },
    edit: async ({ id, body, version }) => local.put({ ...(await local.get(id)), body, version }),
    close: () => local.close(),
  };
}
