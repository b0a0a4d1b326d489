// Compiled, libraries included, in a project that has installed the package.
import { createServer, createTidemark, type Hooks } from "tidemark";
import { connect } from "tidemark/client";
import { sqliteStorage } from "tidemark/client/sqlite";
import { apolloCacheConfig } from "tidemark/graphql-cache";

const hooks: Hooks = { beforeWrite: ({ data }) => ({ ...data, at: new Date() }) };
const { url } = await createServer({ port: 0, hooks });
const container = await connect({ url, storage: sqliteStorage("app.db") }).open("~notes");
const todos = container.collection<{ title: string }>("todos");
// @ts-expect-error a title is text
await todos.create({ title: 1 });
// @ts-expect-error a port is a number
await createServer({ port: "80" });
await createTidemark({
  extendSchema(builder) {
    builder.queryField("app", (t) => t.string({ resolve: (_, __, { caller }) => caller.appId }));
    // @ts-expect-error a String is text
    builder.queryField("wrong", (t) => t.string({ resolve: () => 1 }));
  },
});
console.log(apolloCacheConfig.typePolicies.Record);
