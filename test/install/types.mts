// Compiled, libraries included, in a project that has installed the package.
import { createServer, type Hooks } from "tidemark";
import { connect } from "tidemark/client";
import { sqliteStorage } from "tidemark/client/sqlite";

const hooks: Hooks = { beforeWrite: ({ data }) => ({ ...data, at: new Date() }) };
const { url } = await createServer({ port: 0, hooks });
const container = await connect({ url, storage: sqliteStorage("app.db") }).open("~notes");
const todos = container.collection<{ title: string }>("todos");
// @ts-expect-error a title is text
await todos.create({ title: 1 });
// @ts-expect-error a port is a number
await createServer({ port: "80" });
