import { getIntrospectionQuery } from "graphql";
import { describe, expect, test } from "vitest";
import { codeOf, limitOf, startTiny } from "./tiny-server.ts";

const repeat = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join(" ");

describe("a document gives the same result interpreted and compiled", () => {
  const filter = { and: [{ not: { field: "a", eq: null } }] };
  const coerced = { and: [{ not: { field: "a", eq: null, mood: "GLAD" }, mood: "GLAD" }], mood: "GLAD" };
  test.each([
    [
      "a recursive input",
      "query($f: Filter) { echo(filter: $f) }",
      { f: filter },
      { echo: { filter: coerced, must: 1 } },
    ],
    [
      "a variable in a JSON literal",
      "query($t: String) { echo(value: {t: [$t]}) }",
      { t: "x" },
      { echo: { value: { t: ["x"] }, must: 1 } },
    ],
    [
      "null apart from missing",
      "query($a: JSON, $b: Filter) { echo(value: $a, filter: $b) }",
      { a: null },
      { echo: { value: null, must: 1 } },
    ],
    [
      "defaults and a single list item",
      "query($m: Int = 5, $i: [ID!]) { echo(must: $m, ids: $i) }",
      { i: 7 },
      { echo: { must: 5, ids: ["7"] } },
    ],
    [
      "an absent variable named like a method",
      "query($toString: JSON) { echo(value: $toString) }",
      {},
      { echo: { must: 1 } },
    ],
    ["an alias named __proto__", "{ __proto__: item { id } }", {}, JSON.parse('{"__proto__":{"id":"1"}}')],
    [
      "a fragment that is skipped once",
      "query($s: Boolean!) { a: item { ...F @skip(if: $s) data } b: item { ...F } } fragment F on Item { id }",
      { s: true },
      { a: { data: null }, b: { id: "1" } },
    ],
    [
      "spliced text",
      "query($j: String!) { a: spliced(json: $j) { hasMore rows: items { id } } page(first: 1) { items { id } } }",
      { j: '[{"id":"z"}]' },
      { a: { hasMore: true, rows: [{ id: "z" }] }, page: { items: [{ id: "0" }] } },
    ],
  ])("with %s", async (_, query, variables, data) => {
    const { ask } = await startTiny();
    for (let run = 0; run < 3; run++) expect(await ask(query, variables)).toEqual({ data });
  });

  test.each([
    ["a refusal", "{ refuse }", {}, "CONFLICT", null],
    ["a crash", "{ crash }", {}, "INTERNAL", { crash: null }],
    [
      "a crash beside spliced text",
      '{ spliced(json: "[1]") { items { id } broken } }',
      {},
      "INTERNAL",
      { spliced: null },
    ],
    ["a null for a required argument", "query($m: Int) { echo(must: $m) }", { m: null }, "BAD_INPUT", { echo: null }],
    [
      "a bad argument between mutations",
      "mutation($n: Int) { a: add(n: 0) b: add(n: $n) c: add(n: 0) }",
      { n: null },
      "BAD_INPUT",
      { a: 0, b: null, c: 0 },
    ],
  ])("with %s", async (_, query, variables, code, data) => {
    const { ask } = await startTiny();
    for (let run = 0; run < 3; run++) {
      const result = await ask(query, variables);
      expect(result.errors.map((error) => error.extensions.code)).toEqual([code]);
      expect(result.data).toEqual(data);
    }
  });
});

describe("errors", () => {
  test("a TidemarkError keeps its message, details and path", async () => {
    const { errors } = await (await startTiny()).ask("{ refuse }");
    expect(errors).toMatchObject([
      { message: "It changed.", path: ["refuse"], extensions: { code: "CONFLICT", record: { id: "a" } } },
    ]);
  });

  test("any other error is hidden from the caller, and logged under the request's id without passwords", async () => {
    const { send, seen } = await startTiny();
    const response = await send(JSON.stringify({ query: "{ crash }" }));
    const text = await response.text();
    expect(text).not.toMatch(/SELECT|postgres|\.ts/);
    const requestId = response.headers.get("x-request-id");
    expect(JSON.parse(text).errors[0].extensions).toEqual({ code: "INTERNAL", requestId });
    expect(seen.log).toMatchObject([
      { level: "error", requestId, err: { message: expect.stringContaining("SELECT") } },
    ]);
    expect(JSON.stringify(seen.log)).not.toContain("hunter2");
  });

  test.each([
    ["{ item {", {}, /Syntax Error/],
    ["{ nope }", {}, /Cannot query field "nope"/],
    ["{ ...A } fragment A on Query { ...A }", {}, /within itself/],
    ["query A { crash } query B { crash }", {}, /several operations/],
    ["query($n: Int!) { text(length: $n) }", {}, /"\$n" is required/],
    [
      "query($f: Filter) { echo(filter: $f) }",
      { f: { and: [{}, { size: "9" }] } },
      /"\$f.and\[1\].size" is invalid: Int/,
    ],
    ["query($f: Filter) { echo(filter: $f) }", { f: { equals: 1 } }, /unknown field "equals"; Filter has and, not/],
    ["query($f: Filter) { echo(filter: $f) }", { f: { and: [null] } }, /"\$f.and\[0\]" must not be null/],
    ["query($f: Filter) { echo(filter: $f) }", { f: [] }, /must be an object/],
  ])("%s with %j is BAD_INPUT that names the cause", async (query, variables, message) => {
    const result = await (await startTiny()).ask(query, variables);
    expect(result).toMatchObject({
      errors: [{ message: expect.stringMatching(message), extensions: { code: "BAD_INPUT" } }],
    });
  });

  test("a huge value is not repeated in the error", async () => {
    const { ask } = await startTiny();
    const huge = "y".repeat(1_000_000);
    for (const result of [
      await ask("query($n: Int!) { text(length: $n) }", { n: huge }),
      await ask(`{ text(length: "${huge}") }`),
    ]) {
      expect(codeOf(result)).toBe("BAD_INPUT");
      expect(JSON.stringify(result).length).toBeLessThan(1000);
    }
  });
});

describe("limits", () => {
  const nested = (depth) => `{ item ${"{ self ".repeat(depth - 2)}{ id }${" }".repeat(depth - 2)} }`;

  test("fields may nest 15 deep and no deeper, through fragments too", async () => {
    const { ask } = await startTiny();
    expect((await ask(nested(15))).errors).toBeUndefined();
    expect(limitOf(await ask(nested(16)))).toBe("maxQueryDepth");
    const chain = `{ item { ...F0 } } ${repeat(14, (n) => `fragment F${n} on Item { self { ${n < 13 ? `...F${n + 1}` : "id"} } }`)}`;
    expect(limitOf(await ask(chain))).toBe("maxQueryDepth");
  });

  test("introspection is allowed, even under a low depth limit", async () => {
    const { data, errors } = await (await startTiny({ maxQueryDepth: 3 })).ask(getIntrospectionQuery());
    expect(errors).toBeUndefined();
    expect(data.__schema.types.map((type) => type.name)).toContain("Filter");
  });

  test("cost counts page sizes, from literals, defaults and variables", async () => {
    const { ask } = await startTiny();
    const query = "query($n: Int) { page(first: $n) { items { related(first: 1000) { items { id } } } } }";
    expect((await ask(query, { n: 10 })).errors).toBeUndefined();
    expect(limitOf(await ask(query, { n: 10_000 }))).toBe("maxQueryCost");
    expect((await ask(query)).errors).toBeUndefined();
    const threeLevels = (first) => `{ page${first} { items { related { items { related { items { id data } } } } } } }`;
    expect((await ask(threeLevels(""))).errors).toBeUndefined();
    expect(limitOf(await ask(threeLevels("(first: 200)")))).toBe("maxQueryCost");
  });

  test.each([
    ["thousands of aliases", `{ ${repeat(6000, (n) => `a${n}: item { id }`)} }`, "maxQueryCost"],
    [
      "fragments that double each other",
      `{ item { ...F0 } } fragment F60 on Item { id } ${repeat(60, (n) => `fragment F${n} on Item { ...F${n + 1} ...F${n + 1} }`)}`,
      "maxQueryFields",
    ],
    [
      "unused fragments that double each other",
      `{ crash } fragment F60 on Item { id } ${repeat(60, (n) => `fragment F${n} on Item { ...F${n + 1} ...F${n + 1} }`)}`,
      "maxQueryFields",
    ],
    ["one field repeated", `{ item { ${"id ".repeat(15_000)} } }`, "maxQueryFields"],
    [
      "a long chain of fragments",
      `{ ...F0 } ${repeat(10_000, (n) => `fragment F${n} on Query { ...F${n + 1} }`)}`,
      "maxQueryDepth",
    ],
    ["a literal nested 1,000 deep", `{ echo(value: ${"[".repeat(1000)}${"]".repeat(1000)}) }`, "maxQueryDepth"],
    ["a literal nested 90,000 deep", `{ echo(value: ${"[".repeat(90_000)}${"]".repeat(90_000)}) }`, "maxQueryDepth"],
    ["a million tokens", `{ echo(value: [${"1 ".repeat(1_000_000)}]) }`, "maxQueryTokens"],
  ])("a document with %s is refused", async (_, query, limit) => {
    const result = await (await startTiny()).ask(query);
    expect([codeOf(result), limitOf(result)]).toEqual(["LIMIT_EXCEEDED", limit]);
  });

  test("an answer past its limit is an error, spliced or not", async () => {
    const { ask } = await startTiny({ maxResponseBytes: 1000 });
    expect(limitOf(await ask("{ text(length: 2000) }"))).toBe("maxResponseBytes");
    expect(limitOf(await ask(`{ spliced(json: "[${"1,".repeat(600)}1]") { items { id } } }`))).toBe("maxResponseBytes");
  });
});
