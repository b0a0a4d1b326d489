import type { TestServer } from "../support/server.ts";
import { newApp } from "./fixtures.ts";

export const belongsTo = (name: string, collection: string, more = {}) => ({
  name,
  kind: "BELONGS_TO",
  collection,
  field: `${name}Id`,
  ...more,
});

/** Issues belong to projects, and comments to issues. A project's members may work on all three. */
export async function newTeam(server: TestServer, onDelete: object = {}) {
  const app = await newApp(server);
  const c = await app.newContainer();
  await app.setRole(c, "USERS", null, "EDITOR");
  await app.setRules(c, [{ allow: "OWNER" }, { allow: "OWNER", field: "members", actions: ["READ"] }], "projects");
  await app.setRules(c, [{ allow: "OWNER", via: "project", field: "members" }], "issues", {
    relations: [belongsTo("project", "projects", onDelete)],
    attachments: true,
  });
  const ofMembers = { allow: "OWNER", via: "issue.project", field: "members", actions: ["READ", "CREATE"] };
  await app.setRules(c, [ofMembers, { allow: "OWNER", actions: ["UPDATE", "DELETE"] }], "comments", {
    relations: [belongsTo("issue", "issues", onDelete)],
  });

  async function member(subject: string) {
    const user = await app.user(subject);
    const write = (op: string) => (collection: string, id: string, set?: object) =>
      user.commit(c, { op, collection, id, set });
    let cursor: string | undefined;
    return {
      ...user,
      add: write("CREATE"),
      edit: write("UPDATE"),
      drop: write("DELETE"),
      async ids(collection: string): Promise<string[]> {
        const query =
          "query ($c: ID!, $collection: String!) { records(container: $c, collection: $collection) { items { id } } }";
        return (await user.call(query, { c, collection })).items.map(({ id }) => id);
      },
      /** What has changed since the last call. A deletion is marked with a minus. */
      async news() {
        const page = await user.page(c, cursor);
        cursor = page.cursor;
        return {
          sent: page.items.map(({ id, _deleted }) => (_deleted ? `-${id}` : id)).sort(),
          evicted: page.evicted.map(({ id }) => id).sort(),
        };
      },
    };
  }

  const [ann, bob, eve] = await Promise.all(["ann", "bob", "eve"].map(member));
  await ann.commit(
    c,
    { op: "CREATE", collection: "projects", id: "p", set: { members: ["ann", "bob"] } },
    { op: "CREATE", collection: "issues", id: "i", set: { projectId: "p" } },
  );
  await bob.add("comments", "k", { issueId: "i" });
  await eve.add("projects", "other", { members: ["eve"] });
  for (const user of [ann, bob, eve]) await user.news();
  return { app, c, ann, bob, eve };
}
