import { buildClientSchema, getIntrospectionQuery, graphqlSync } from "graphql";
import { expect, test } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import app from "./app.mjs";
import { aliases, times } from "./greedy-caller.mjs";
import { COMMIT, CONFIGURE, clientOf, TYPED_PATH, upsert } from "./world.mjs";

const MiB = 1024 * 1024;
const TOO_LARGE = { code: "LIMIT_EXCEEDED", limit: "maxBufferedResponseBytes" };

describeOnEachDatabase(
  "answers that take far more memory than their text",
  (server) => {
    const ask = (...request) => clientOf(server.url, server.adminKey)(...request);

    test("a flood of introspection is refused, and the usual query works here and on other executors", async () => {
      const fields = aliases(500, () => "fields { name description args { name } }");
      await expect(ask(`{ __schema { types { ${fields} } } }`)).rejects.toMatchObject(TOO_LARGE);
      const source = getIntrospectionQuery();
      const [interpreted, compiled] = [await ask(source), await ask(source)];
      expect(compiled).toEqual(interpreted);
      const { data } = graphqlSync({ schema: buildClientSchema({ __schema: compiled }), source });
      expect(data.__schema.types).toHaveLength(compiled.types.length);
    });

    test("a typed field is charged for its parsed record, and for each copy of its value", async () => {
      const { id } = await ask('mutation { createContainer(input: { template: "workspace" }) { id } }');
      const issue = { projectId: "p", n: 1, plan: { steps: times(20_000, () => ({})) } };
      await ask(COMMIT, { c: id, changes: [upsert(0, issue, "issues")] });
      const get = (fields) => `getIssue(id: "${id}/0") { ${fields} }`;
      const typed = (fields) => ask(`{ ${fields} }`, {}, TYPED_PATH);
      expect(await typed(get("n plan { name }"))).toEqual({ n: 1, plan: { name: null } });
      await expect(typed(aliases(40, () => get("n")))).rejects.toMatchObject(TOO_LARGE);
      await expect(typed(get(aliases(40, () => "plan { name }")))).rejects.toMatchObject(TOO_LARGE);
    });

    test("nested fields are charged while they wait for their reads", async () => {
      const { id } = await ask("mutation { createContainer(input: {}) { id } }");
      await ask(CONFIGURE, { c: id, input: { attachments: true } });
      await ask(COMMIT, { c: id, changes: times(20, (at) => upsert(at, {})) });
      const page = (count) =>
        ask(`{ records(container: "${id}", collection: "c", first: 20) {
          items { ${aliases(count, () => "attachments { id }")} } } }`);
      expect((await page(1)).items).toEqual(times(20, () => ({ a0: [] })));
      await expect(page(1000)).rejects.toMatchObject(TOO_LARGE);
      await expect.poll(() => server.services.budgets.usage.held).toBe(0);
    });
  },
  { apps: [app], maxBufferedResponseBytes: 48 * MiB, maxResponseBytes: 4 * MiB },
);
