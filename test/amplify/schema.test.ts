import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { buildTypes } from "../../src/server/features/amplify/api/typed-schema.ts";
import { parseModels } from "../../src/server/features/amplify/schema/parse.ts";
import generated from "../fixtures/amplify/blog.models.json";

const blog = readFileSync(new URL("../fixtures/amplify/blog.graphql", import.meta.url), "utf8");
const model = (sdl, name = "A") => parseModels(sdl).models.get(name);
const rootFields = (sdl, root) => Object.keys(buildTypes(parseModels(sdl)).getType(root)?.getFields() ?? {});

describe("a schema that can be served", () => {
  test.each(Object.values(generated.models))(
    "$name has the fields, keys and plural of Amplify's generator",
    (expected) => {
      const { fields, links, operations } = model(blog, expected.name);
      const implied = [...fields.keys(), ...links.map(({ name }) => name)].filter((name) => name !== "owner");
      expect(implied.sort()).toEqual(Object.keys(expected.fields).sort());
      expect(operations.sync).toEqual([`sync${expected.pluralName}`]);
      for (const { name, association } of Object.values(expected.fields)) {
        if (association?.targetNames)
          expect(links.find((link) => link.name === name).own).toEqual(association.targetNames);
      }
    },
  );

  test("plurals are English", () => {
    const sdl = ["Person", "Category", "Status", "Sheep"].map((name) => `type ${name} @model { id: ID! }`).join("\n");
    const syncs = rootFields(sdl, "Query").filter((name) => name.startsWith("sync"));
    expect(syncs).toEqual(["syncPeople", "syncCategories", "syncStatuses", "syncSheep"]);
  });

  test("@model renames operations and timestamps, or turns them off", () => {
    const sdl = `type A @model(queries: { get: "one", list: null }, mutations: { delete: null }, subscriptions: null,
      timestamps: { createdAt: "madeOn", updatedAt: null }) { id: ID! }`;
    expect(rootFields(sdl, "Query")).toEqual(["one", "syncAS"]);
    expect(rootFields(sdl, "Mutation")).toEqual(["createA", "updateA"]);
    expect(rootFields(sdl, "Subscription")).toEqual([]);
    expect([...model(sdl).fields.keys()]).toEqual(["id", "madeOn"]);
  });

  test("@auth rules become row rules", () => {
    const sdl = `type A @model @auth(rules: [
      { allow: public, operations: [read] }
      { allow: private, provider: oidc, operations: [get, list, sync, listen, create] }
      { allow: owner, ownerField: "author", identityClaim: "email" }
      { allow: groups, groups: ["staff"], groupClaim: "roles", operations: [delete] }
      { allow: groups, groupsField: "teams", operations: [update] }]) { id: ID! }`;
    expect(model(sdl).rules).toEqual([
      { allow: "PUBLIC", actions: ["READ"] },
      { allow: "USERS", actions: ["CREATE", "READ"] },
      { allow: "OWNER", field: "author", claim: "email", actions: ["CREATE", "READ", "UPDATE", "DELETE"] },
      { allow: "GROUPS", groups: ["staff"], claim: "roles", actions: ["DELETE"] },
      { allow: "GROUPS", field: "teams", actions: ["UPDATE"] },
    ]);
    expect(model(sdl).fields.get("teams").list).toBe(true);
  });

  test("a relation may be written with references", () => {
    const sdl = `type A @model { bs: [B] @hasMany(references: ["aId"]) c: C @hasOne(references: "aId") }
      type B @model { aId: ID a: A @belongsTo(references: ["aId"]) } type C @model { aId: ID }`;
    expect(model(sdl).links).toMatchObject([
      { own: ["id"], other: ["aId"] },
      { own: ["id"], other: ["aId"] },
    ]);
    expect(model(sdl, "B").links).toMatchObject([{ own: ["aId"], other: ["id"] }]);
  });

  test("an enum may be called Size, though an operator's input has that name", () => {
    expect(rootFields("enum Size { S M } type Shirt @model { size: Size }", "Query")).toContain("listShirts");
  });

  test("defaults take their field's type", () => {
    const { fields } =
      model(`enum E { X } type A @model { n: Int @default(value: "0") on: Boolean @default(value: "false")
      e: E @default(value: "X") s: String @default(value: "7") }`);
    expect(["n", "on", "e", "s"].map((name) => fields.get(name).default)).toEqual([0, false, "X", "7"]);
  });
});

describe("what cannot be served is refused by name and line", () => {
  const auth = (rule) => `type A @model\n@auth(rules: [${rule}]) { id: ID! n: Int }`;
  const field = (text) => `type B @model { id: ID! } type E { x: Int } type A @model {\n${text} }`;
  test.each([
    [auth("{ allow: custom }"), '"allow: custom"'],
    [auth("{ allow: public, provider: iam }"), '"provider: iam"'],
    [auth("{ allow: private, provider: identityPool }"), '"provider: identityPool"'],
    [auth("{ allow: owner, provider: function }"), '"provider: function"'],
    [auth("{ allow: owner, operations: [get] }"), '"get"'],
    [auth("{ allow: owner, operations: [] }"), '"operations" is empty'],
    [auth("{ allow: owner, operations: [raed] }"), '"raed"'],
    [auth("{ allow: owner, queries: [get] }"), '"queries"'],
    [auth("{ allow: owner, allow: public }"), "given twice"],
    [auth('{ allow: private, groups: ["x"] }'), '"groups" has no meaning'],
    [auth("{ allow: groups, groups: [] }"), '"groups" is empty'],
    [auth('{ allow: owner, ownerField: "n" }'), '"n" must be a String'],
    [auth('{ allow: owner, ownerField: "a: Int} type X {b" }'), "not a GraphQL name"],
    [auth(""), "at least one rule"],
    [field("x: Int @auth(rules: [{ allow: owner }])"), "@auth on A.x"],
    [field('x: Int @function(name: "f")'), "@function on A.x"],
    [field("x: B @connection"), "@connection"],
    [field("x: B"), "needs one of @hasOne"],
    [field("x: B @hasMany"), "must be a list"],
    [field('x: [B] @hasMany(indexName: "nope")'), '"nope"'],
    [field('x: B @belongsTo(fields: ["nope"])'), "A.nope"],
    [field('x: [B] @manyToMany(relationName: "AB")'), "exactly two fields"],
    [field("x: E @hasOne"), "E is not a @model"],
    [field("x: Nope"), "no type Nope"],
    [field("x: [[Int]]"), "list of lists"],
    [field("x: String @primaryKey"), "must be required"],
    [field('x: Int @index(sortKeyFields: ["nope"])'), '"nope"'],
    [field('x: Int @default(value: "1.5")'), "not a valid Int"],
    [field("x: Int x: Int"), "declared twice"],
    [field("or: Int"), "reserved"],
    ["type A @model\n@searchable { id: ID! }", "@searchable on A"],
    ["type A @model(\nsubscriptions: { level: public }) { id: ID! }", '"level: public"'],
    ["type A @model { id: ID! }\ntype E @auth(rules: [{ allow: owner }]) { x: Int }", "@auth on E"],
    ["type A @model { id: ID! }\ntype Query { x: Int }", "type Query"],
    ["type A @model { id: ID! }\nextend type A @auth(rules: [{ allow: owner }])", "extension A"],
    ["type A @model { id: ID! }\nunion U = A", "union U"],
    ["type A @model { id: ID! }\ninput AMPLIFY { globalAuthRule: AuthRule = { allow: private } }", "globalAuthRule"],
    ["type A @model {\nid ID }", "Syntax Error"],
    ['type A @model { id: ID! }\ntype B @model(queries: { get: "getA" }) { id: ID! }', "Query.getA"],
  ])("%s", (sdl, name) => {
    const serve = () => buildTypes(parseModels(sdl));
    expect(serve).toThrow(expect.objectContaining({ code: "BAD_INPUT", message: expect.stringContaining(name) }));
    expect(serve).toThrow("line 2:");
  });

  test("one refusal lists every problem", () => {
    expect(() => parseModels("type A @model @searchable {\n x: Nope\n y: Int @http }")).toThrow(
      /line 1.*\n.*line 2.*\n.*line 3/,
    );
  });

  test("a schema that is too large, too deep or has no model is refused", () => {
    expect(() => parseModels(`#${"x".repeat(300_000)}`)).toThrow(expect.objectContaining({ code: "LIMIT_EXCEEDED" }));
    expect(() => parseModels(`type A @model { x: ${"[".repeat(100_000)} }`)).toThrow("nested too deeply");
    expect(() => parseModels(`type A @model { ${"x: Int ".repeat(5001)} }`)).toThrow("5001 fields");
    expect(() => parseModels("type A { x: Int }")).toThrow("no type with @model");
  });
});
