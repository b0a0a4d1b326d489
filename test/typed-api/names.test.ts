import fc from "fast-check";
import { buildSchema, printSchema, printType, validateSchema } from "graphql";
import * as v from "valibot";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { checkDeclarations } from "../../src/core/definition/deploy/check.ts";
import { declareApp } from "../../src/core/definition/deploy/declare.ts";
import { describeApp } from "../../src/server/features/typed-api/describe.ts";
import { createAppSchema } from "../../src/server/graphql/typed/schema.ts";
import { startServer } from "../support/server.ts";
import { typedApp } from "./fixtures.ts";

function validSchemaOf(declarations) {
  const schema = buildSchema(printSchema(createAppSchema(describeApp(declarations))));
  expect(validateSchema(schema)).toEqual([]);
  return schema;
}

const schemaOf = async (templates) => validSchemaOf((await declareApp({ version: 1, templates })).declarations);

/** A type's own fields, as `name: Type`. */
function fieldsOf(schema, name: string): string[] {
  const fields = Object.values(schema.getType(name).getFields()).filter(({ name }) => !/^(id$|_[a-z])/.test(name));
  return fields.map((field) => `${field.name}: ${field.type}`);
}

test("schemas become the nearest GraphQL types", async () => {
  const Tree = z.object({
    label: z.string(),
    get children() {
      return z.array(Tree);
    },
  });
  const things = z.object({
    id: z.string(),
    small: z.int32(),
    large: z.int(),
    holes: z.array(z.string().nullable()),
    mixed: z.union([z.string(), z.number()]),
    pair: z.tuple([z.string(), z.number()]),
    map: z.record(z.string(), z.number()),
    open: z.looseObject({ a: z.string() }),
    any: z.json(),
    shape: z.discriminatedUnion("kind", [
      z.object({ kind: z.literal("dot") }),
      z.object({ kind: z.literal("ring"), radius: z.number() }),
    ]),
    tree: Tree,
  });
  const notes = v.object({ at: v.nullish(v.date()), level: v.optional(v.picklist(["low", "high"]), "low") });
  const schema = await schemaOf({ t: { collections: { things: { schema: things }, notes: { schema: notes } } } });
  expect(fieldsOf(schema, "Thing")).toEqual([
    ...["small: Int!", "large: SafeInt!", "holes: [String]!", "mixed: JSON", "pair: JSON", "map: JSON", "open: JSON"],
    ...["any: JSON", "shape: ThingShape!", "tree: ThingTree!"],
  ]);
  expect(fieldsOf(schema, "ThingShape")).toEqual(["kind: ThingShapeKind!", "radius: Float"]);
  expect(fieldsOf(schema, "ThingTree")).toEqual(["label: String!", "children: [ThingTree!]!"]);
  expect(fieldsOf(schema, "Note")).toEqual(["at: DateTime", "level: NoteLevel!"]);
  expect(fieldsOf(schema, "NoteInput")).toEqual(["at: DateTime", "level: NoteLevel"]);
});

test("a name that is taken goes to whoever came first, so that a later template renames nothing", async () => {
  const first = { collections: { notes: {}, subscriptions: {}, "time-entries": {}, people: {} } };
  const before = await schemaOf({ team: first });
  const after = await schemaOf({ team: first, personal: { collections: { notes: {} } } });
  for (const name of ["Note", "TeamSubscription", "TimeEntry", "Person"]) {
    expect(printType(after.getType(name))).toBe(printType(before.getType(name)));
  }
  expect(Object.keys(after.getQueryType().getFields())).toEqual(
    expect.arrayContaining(["listNotes", "listPersonalNotes", "listTimeEntries", "listPeople", "getTeamSubscription"]),
  );
});

test("fields with awkward names are written, filtered and read", async () => {
  const server = await startServer();
  onTestFinished(() => server.close());
  const stored = [
    "due-date",
    "due_date",
    "2fa",
    "café",
    "名",
    "not",
    "_id",
    "constructor",
    "toString",
    "__typename",
    "a.b",
  ];
  const named = [
    ...["due_dateField", "due_date", "_2fa", "cafe", "u540d", "notField", "_idField", "constructor", "toString"],
    ...["_typename", "a_b"],
  ];
  const schema = z.object(Object.fromEntries(stored.map((name) => [name, z.string().optional()])));
  const templates = {
    t: { aliases: ["team-*"], grants: [{ to: "USERS", role: "EDITOR" }], collections: { odds: { schema } } },
  };
  const { ana } = await typedApp(server, { version: 1, templates });
  const input = Object.fromEntries(named.map((name, at) => [name, stored[at]]));
  const create = `mutation ($input: OddInput!) { createOdd(container: "team-a", input: $input) { _data ${named} } }`;
  expect(await ana.run(create, { input })).toEqual({ ...input, _data: Object.fromEntries(stored.map((n) => [n, n])) });
  expect(await ana.run(create, { input: {} })).toEqual({
    ...Object.fromEntries(named.map((n) => [n, null])),
    _data: {},
  });
  const filter = Object.fromEntries(Object.entries(input).map(([name, eq]) => [name, { eq }]));
  const count = 'query ($filter: OddFilter) { listOdds(container: "team-a", filter: $filter) { count } }';
  expect(await ana.run(count, { filter })).toEqual({ count: 1 });
});

test("an app that is too large for a typed API is told so", async () => {
  const collections = Object.fromEntries(Array.from({ length: 400 }, (_, at) => [`c${at}`, {}]));
  const templates = { a: { collections }, b: { collections }, c: { collections } };
  await expect(schemaOf(templates)).rejects.toThrow("has 1200 collections, mutators and functions");
});

test("any declarations that a deploy accepts give a valid schema", () => {
  const word = fc.constantFrom(
    ...[
      "query",
      "Query",
      "issue",
      "issues",
      "issue-s",
      "issueFilter",
      "issueInputs",
      "issuePage",
      "page",
      "filter",
      "s",
    ],
    ...["input", "container", "containers", "string", "JSON", "true", "null", "cursor", "deleted", "and", "value"],
    ...["createIssue", "syncIssues", "openContainer", "constructor", "toString", "hasOwnProperty", "changes", "a"],
  );
  const text = fc.oneof(word, fc.constantFrom("id", "_id", "_data", "", "__proto__", "__x", "1", "a.b", "é", "-"));
  const { schema, object } = fc.letrec((tie) => ({
    object: fc
      .uniqueArray(fc.tuple(text, tie("schema"), fc.boolean()), { maxLength: 4, selector: ([name]) => name })
      .map((parts) => ({
        type: "object",
        properties: Object.fromEntries(parts),
        required: parts.filter(([, , isRequired]) => isRequired).map(([name]) => name),
      })),
    schema: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom({}, false, { type: "string" }, { type: ["integer", "null"] }, { $ref: "#" }, { enum: [] }),
      fc.array(text, { minLength: 1, maxLength: 4 }).map((values) => ({ enum: values })),
      tie("schema").map((items) => ({ type: "array", items })),
      fc.array(tie("schema"), { minLength: 1, maxLength: 2 }).map((anyOf) => ({ anyOf })),
      tie("object"),
    ),
  }));
  const byName = (value, names = word) => fc.dictionary(names, value, { maxKeys: 3, noNullPrototype: true });
  const described = schema.map((one) => one || null);
  const calls = byName(
    fc.record({ args: described, returns: described }),
    word.filter((name) => !name.includes("-")),
  );
  const template = fc.record({ collections: byName(fc.record({ schema: object })), mutators: calls });
  const app = fc.record({ version: fc.constant(1), templates: byName(template), functions: calls });
  fc.assert(
    fc.property(app, (given) => void validSchemaOf(checkDeclarations(given))),
    { numRuns: 100, seed: Number(process.env.SEED ?? 1) },
  );
});
