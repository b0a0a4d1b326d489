import fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { callIds } from "../../src/core/definition/call-ids.ts";
import { checkDeclarations } from "../../src/core/definition/deploy/check.ts";
import { declareApp } from "../../src/core/definition/deploy/declare.ts";
import { diffDeclarations } from "../../src/core/definition/deploy/diff.ts";
import { defineServer } from "../../src/core/definition/index.ts";
import { functionOf, listRules, mutatorOf, templateOfAlias } from "../../src/core/definition/lookup.ts";
import { TidemarkError } from "../../src/core/errors.ts";
import { newId } from "../../src/core/ids.ts";
import { runExamples } from "../support/docs-examples.ts";
import { tracker } from "./tracker.ts";

const env = { CHAT_URL: "https://chat.example.com/secret" };
const { declarations } = await declareApp(tracker, { env });

test("declarations are JSON with the defaults filled in, and the checker leaves them as they are", () => {
  expect(checkDeclarations(JSON.parse(JSON.stringify(declarations)))).toStrictEqual(declarations);
  expect(declarations).toMatchObject({
    name: "default",
    minVersion: 1,
    templates: { workspace: { kind: "RECORDS", creators: "USERS", mutators: { createIssue: { args: null } } } },
    functions: { report: { callers: "USERS" }, tidy: { callers: "APP" } },
    webhooks: { chat: { url: env.CHAT_URL } },
  });
  expect(declarations.templates.workspace.mutators.comment.args.required).toEqual(["issueId"]);
});

test("a device and the server list the same rules", () => {
  const onDevice = listRules(tracker.templates.workspace.collections.issues);
  expect(listRules(declarations.templates.workspace.collections.issues)).toMatchObject(onDevice);
  expect(onDevice.mergeRules).toEqual([{ field: "tags", rule: "SET" }]);
  expect(onDevice.relations[0]).toMatchObject({ name: "project", onDelete: "KEEP" });
});

test("server code joins a copy of the definition, and changes no declaration", async () => {
  const report = () => ({ open: 0 });
  const count = () => 0;
  const server = defineServer(tracker, { functions: { report }, mutators: { workspace: { count } } });
  expect(functionOf(server, "report").run).toBe(report);
  expect(mutatorOf(server, "workspace", "count")).toEqual({
    run: tracker.templates.workspace.mutators.count,
    server: count,
  });
  expect(functionOf(tracker, "report").run).toBeUndefined();
  expect(mutatorOf(server, "workspace", "constructor")).toBeUndefined();
  expect((await declareApp(server, { env })).declarations).toEqual(declarations);
  expect(() => defineServer(tracker, { functions: { other: report } } as any)).toThrow('the function "other"');
});

test("an alias follows its exact template, or else the one with the longest pattern", () => {
  const app = { templates: { ...tracker.templates, rest: { aliases: ["*"] } } };
  const expected = {
    "~notes": "workspace",
    "~notes2": "settings",
    "team-": "workspace",
    "team-old-1": "archive",
    "team-zero": "archive",
    notes: "rest",
  };
  expect(Object.fromEntries(Object.keys(expected).map((alias) => [alias, templateOfAlias(app, alias)]))).toEqual(
    expected,
  );
  expect(templateOfAlias({ templates: { rest: { aliases: ["*"] } } }, "~notes")).toBeUndefined();
});

test("each run of a call makes the same ids, all different and in order", () => {
  const seed = newId();
  const ids = Array.from({ length: 2000 }, callIds(seed));
  expect(Array.from({ length: 2000 }, callIds(seed))).toEqual(ids);
  expect([...new Set(ids)].sort()).toEqual(ids);
  expect(ids).not.toContain(callIds(newId())());
});

const schema = z.object({ title: z.string(), parentId: z.string() });
const withTemplate = (t) => ({ templates: { t } });
const withCollection = (c) => withTemplate({ collections: { c: { schema, ...c } } });
const withStep = (step) => ({ ...withCollection({}), version: 2, migrations: { 2: [{ collection: "c", ...step }] } });
const parent = { kind: "BELONGS_TO", collection: "c", field: "parentId" };
const C = "templates.t.collections.c";

test.each<[string, string, object]>([
  ["version", "must be a whole number", { version: "1" }],
  ["minVersion", "is above the version", { minVersion: 2 }],
  ["migrations[2]", "is missing", { version: 2 }],
  ["hooks.beforeSave", "is not known", { hooks: { beforeSave() {} } }],
  ["templates.t.aliases[0]", "only at its end", withTemplate({ aliases: ["a*b"] })],
  [
    "templates.u.aliases[0]",
    'already an alias of "t"',
    { templates: { t: { aliases: ["a"] }, u: { aliases: ["a"] } } },
  ],
  ["templates.t.grants[0].to", '"USERS"', withTemplate({ grants: [{ to: "ALL", role: "VIEWER" }] })],
  ["templates.t.mutators.m.run", "must be a function", withTemplate({ mutators: { m: { args: schema } } })],
  [C, 'has only "entries"', withTemplate({ kind: "KEY_VALUE", collections: { c: {} } })],
  [`${C}.rowRule`, "is not known", withCollection({ rowRule: [] })],
  [`${C}.mergeRules.titel`, "which the schema lacks", withCollection({ mergeRules: { titel: "MAX" } })],
  [`${C}.mergeRules.title`, "to be a list", withCollection({ mergeRules: { title: "SET" } })],
  [`${C}.indexes[0].fields`, "may not be empty", withCollection({ indexes: [{ fields: [] }] })],
  [
    `${C}.relations.p.collection`,
    "the template lacks",
    withCollection({ relations: { p: { ...parent, collection: "d" } } }),
  ],
  [`${C}.relations.title`, "the name of a field", withCollection({ relations: { title: parent } })],
  [
    `${C}.relations.p`,
    "only with onDelete",
    withCollection({ relations: { p: { ...parent, allowedByParent: true } } }),
  ],
  [`${C}.rowRules[0].via`, "BELONGS_TO", withCollection({ rowRules: [{ allow: "OWNER", via: "p" }] })],
  [`${C}.rowRules[0]`, "either groups or a field", withCollection({ rowRules: [{ allow: "GROUPS" }] })],
  [`${C}.rowRules[0]`, "the schema lacks", withCollection({ rowRules: [{ allow: "OWNER", field: "autor" }] })],
  ["functions.f.schedule", "not a cron schedule", { functions: { f: { schedule: "61 * * * *" } } }],
  ["webhooks.w.url", '"HOOK_URL", which is not set', { webhooks: { w: { url: { env: "HOOK_URL" } } } }],
  ["webhooks.w.url", "a password", { webhooks: { w: { url: "https://a:b@example.com" } } }],
  ["webhooks.w.filter", "has no operator", { webhooks: { w: { url: "https://example.com", filter: { field: "a" } } } }],
  ["migrations[2][0].to", "is reserved", withStep({ rename: "a", to: "id" })],
  ["migrations[2][0].default", "is missing", withStep({ add: "a" })],
  ["migrations[2][0].collection", "no collection", withStep({ collection: "d", remove: "a" })],
  ["migrations[2][0].up", "must be a function", withStep({ convert: ["a"], to: ["b"] })],
])("a wrong definition is refused at %s: %s", async (place, cause, parts) => {
  const error = await declareApp({ version: 1, templates: {}, ...parts }).catch((thrown) => thrown);
  expect(error).toMatchObject({ code: "BAD_INPUT", details: { place } });
  expect(error.message).toContain(place);
  expect(error.message).toContain(cause);
});

test("deep, circular and long input is refused", () => {
  const circular: any = {};
  circular.not = circular;
  expect(() =>
    checkDeclarations({ version: 1, ...withTemplate({ collections: { c: { schema: circular } } }) }),
  ).toThrow("nested");
  expect(() => checkDeclarations({ version: 1, ...withTemplate({ aliases: Array(1e6).fill("a") }) })).toThrow(
    "the limit is 100",
  );
});

test("whatever is put anywhere, the checker refuses with a place, or gives declarations that can be used", () => {
  const pathsIn = (value, path: string[] = []): string[][] =>
    typeof value === "object" && value !== null
      ? Object.keys(value).flatMap((key) => [[...path, key], ...pathsIn(value[key], [...path, key])])
      : [];
  const word = fc.constantFrom("__proto__", "constructor", "id", "issues", "OWNER", "USERS", "*", "", "\0", "a.b", "2");
  const junk = fc.oneof(
    word,
    fc.constant(undefined),
    fc.jsonValue({ maxDepth: 2 }),
    fc.array(word),
    fc.dictionary(word, word),
  );
  const edits = fc.array(fc.tuple(fc.constantFrom(...pathsIn(declarations)), fc.option(word), junk), {
    minLength: 1,
    maxLength: 2,
  });
  const outcomes = { taken: 0, refused: 0 };
  const property = fc.property(edits, (list) => {
    const mangled = structuredClone(declarations);
    for (const [path, otherKey, value] of list) {
      const holder = path
        .slice(0, -1)
        .reduce((at, key) => (at && Object.hasOwn(at, key) ? at[key] : undefined), mangled);
      if (typeof holder !== "object" || holder === null) continue;
      Object.defineProperty(holder, otherKey ?? path.at(-1), { value, enumerable: true, configurable: true });
    }
    try {
      const checked = checkDeclarations(mangled);
      expect(JSON.stringify(checkDeclarations(checked))).toBe(JSON.stringify(checked));
      expect(diffDeclarations(checked, checked)).toEqual([]);
      diffDeclarations(declarations, checked);
      diffDeclarations(checked, declarations);
      outcomes.taken++;
    } catch (error) {
      if (!(error instanceof TidemarkError)) throw error;
      expect(error.details.place).toBeTypeOf("string");
      outcomes.refused++;
    }
  });
  fc.assert(property, { seed: 16, numRuns: Number(process.env.FUZZ_RUNS ?? 1500) });
  expect(Math.min(outcomes.taken, outcomes.refused)).toBeGreaterThan(100);
});

test("the examples in docs/app-definition.md run", async () => {
  await runExamples("docs/app-definition.md");
});
