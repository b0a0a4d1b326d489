import { readFileSync } from "node:fs";
import { lexicographicSortSchema, printSchema } from "graphql";
import { expect, it } from "vitest";
import { createSchema } from "../../src/server/graphql/schema.ts";

const schema = createSchema();

it("schema.graphql is the schema that the code builds (run `npm run schema`)", () => {
  const committed = readFileSync(new URL("../../schema.graphql", import.meta.url), "utf8");
  expect(committed.trim()).toBe(printSchema(lexicographicSortSchema(schema)));
});
