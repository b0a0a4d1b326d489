import { expect, test } from "vitest";
import { z } from "zod";
import { declareApp } from "../../src/core/definition/deploy/declare.ts";
import { diffDeclarations } from "../../src/core/definition/deploy/diff.ts";

const declared = async (parts) => (await declareApp({ version: 1, templates: {}, ...parts })).declarations;

async function diff(before, after, options = {}) {
  const differences = diffDeclarations(before && (await declared(before)), await declared(after), options);
  return differences.map(
    ({ text, opensAccess, mayRefuseData }) =>
      `${opensAccess ? "[opens] " : ""}${mayRefuseData ? "[refuses] " : ""}${text}`,
  );
}

const template = (t) => ({ templates: { t } });
const collection = (c) => template({ collections: { c } });
const fields = (shape, rules = {}) => collection({ schema: z.object(shape), ...rules });
const rules = (...rowRules) => collection({ rowRules });
const migrated = (app, ...steps) => ({
  ...app,
  version: 2,
  migrations: { 2: steps.map((step) => ({ collection: "c", ...step })) },
});
const text = z.string();

test("a first deploy marks an alias only if containers may have it", async () => {
  const app = template({ aliases: ["~notes"], collections: { c: {} } });
  expect(await diff(null, app, { aliasInUse: () => false })).toEqual([
    "Start at version 1.",
    'Add the template "t", for any signed-in user to create.',
    'Govern "~notes".',
    'Add the collection "c", with no row rules.',
  ]);
  expect((await diff(null, app))[2]).toMatch(/^\[opens\] \[refuses\] Govern/);
});

test("a migration that renames a field and fills in a required one risks nothing", async () => {
  const before = fields({ name: text }, { indexes: [{ fields: ["name"], unique: true }] });
  const after = fields({ title: text, rank: z.number() }, { indexes: [{ fields: ["title"], unique: true }] });
  expect(await diff(before, migrated(after, { rename: "name", to: "title" }, { add: "rank", default: 0 }))).toEqual([
    "Go from version 1 to 2.",
    'Rename "name" to "title" in c.',
    'Fill in "rank" in c.',
    'Add the required field "rank".',
  ]);
  expect(await diff(before, after)).toContain(
    '[refuses] Add the required field "rank", with no default and no migration step that adds it.',
  );
});

test.each<[string, z.ZodType, z.ZodType]>([
  ["a bound", text.max(5), text.max(9)],
  ["an enum", z.enum(["a"]), z.enum(["a", "b"])],
  ["null", text, text.nullable()],
  ["a missing value", text, text.optional()],
  ["a fraction", z.int(), z.number()],
  ["a union", z.date(), z.union([z.date(), z.bigint()])],
  ["a list's items", z.array(text.min(1)), z.array(text)],
  ["a nested field", z.object({ a: text }), z.object({ a: text.optional() })],
  ["unknown fields", z.strictObject({ a: text }), z.object({ a: text })],
])("a schema may refuse data when it narrows, and not when it widens: %s", async (_name, narrow, wide) => {
  const [small, large] = [fields({ f: narrow }), fields({ f: wide })];
  expect(await diff(large, small)).toEqual([expect.stringMatching(/^\[refuses\] /)]);
  expect(await diff(small, large)).toEqual([expect.not.stringContaining("[")]);
});

const owner = { allow: "OWNER" };
const parent = { kind: "BELONGS_TO", collection: "c", field: "p", onDelete: "CASCADE" };

test.each<[string, object, object]>([
  ["no row rule", rules(owner), rules()],
  ["another rule", rules(owner), rules(owner, { allow: "USERS", actions: ["READ"] })],
  ["another action", rules({ ...owner, actions: ["READ"] }), rules(owner)],
  ["another group", rules({ allow: "GROUPS", groups: ["a"] }), rules({ allow: "GROUPS", groups: ["a", "b"] })],
  ["a wider audience", rules(owner), rules({ allow: "USERS" })],
  ["direct writes", collection({ mutatorsOnly: true }), collection({})],
  ["a first grant", template({}), template({ grants: [{ to: "PUBLIC", role: "VIEWER" }] })],
  ["more creators", template({ creators: { groups: ["a"] } }), template({})],
  ["no template", template({}), {}],
  ["more callers", { functions: { f: { callers: "APP" } } }, { functions: { f: {} } }],
  ["a webhook", {}, { webhooks: { w: { url: "https://example.com/secret" } } }],
  [
    "a parent's right",
    collection({ relations: { parent } }),
    collection({ relations: { parent: { ...parent, allowedByParent: true } } }),
  ],
])("access opens with %s, and not on the way back", async (_name, closed, open) => {
  const opening = (await diff(closed, open)).join("\n");
  expect(opening).toContain("[opens]");
  expect(opening).not.toContain("/secret");
  expect((await diff(open, closed)).join("\n")).not.toContain("[opens]");
});

test("a rule that reads the same opens access if its relation or its field's values change", async () => {
  const via = (field) =>
    collection({ relations: { parent: { ...parent, field } }, rowRules: [{ ...owner, via: "parent" }] });
  const marked = expect.stringMatching(/^\[opens\] Other people match/);
  expect(await diff(via("p"), via("q"))).toContainEqual(marked);
  expect(await diff(rules(owner), migrated(rules(owner), { rename: "editors", to: "owner" }))).toContainEqual(marked);
  expect(await diff(rules(owner), migrated(rules(owner), { add: "owner", default: "ann" }))).toContainEqual(marked);
  const renamed = migrated(rules({ ...owner, field: "author" }), { rename: "owner", to: "author" });
  expect((await diff(rules(owner), renamed)).join()).not.toContain("[opens]");
});

test.each<[string, object, object]>([
  ["a unique index", collection({}), collection({ indexes: [{ fields: ["a"], unique: true }] })],
  ["a first schema", collection({}), fields({})],
  ["a strict schema", fields({}), collection({ schema: z.strictObject({}) })],
  ["a removed collection", collection({}), template({})],
  ["a removed mutator", template({ mutators: { m() {} } }), template({})],
  ["a removed field", collection({}), migrated(collection({}), { remove: "a" })],
])("data is at risk from %s", async (_name, before, after) => {
  expect((await diff(before, after)).join("\n")).toContain("[refuses]");
});

test.each<[string, object, object]>([
  ["A version cannot go back", migrated(collection({})), collection({})],
  ["migrations[2] is missing", collection({}), { version: 3, minVersion: 3 }],
  ["differs from the one that is deployed", migrated(collection({})), migrated(collection({}), { remove: "a" })],
  ["kind is fixed", template({}), template({ kind: "FILES" })],
])("a deploy is refused: %s", async (words, before, after) => {
  await expect(diff(before, after)).rejects.toThrow(words);
});
