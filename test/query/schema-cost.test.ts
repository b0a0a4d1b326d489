import { fullFormats } from "ajv-formats/dist/formats.js";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { linearMatcher } from "../../src/server/features/query/schemas/patterns/linear.ts";
import { newApp, refusal } from "../access/fixtures.ts";
import { startServer } from "../support/server.ts";
import { containerApi } from "../sync/sync-client.ts";

const seed = Number(process.env.SEED ?? 1);

describe("a pattern in RE2", () => {
  // biome-ignore format: a list to skim
  const atom = fc.constantFrom(
    "a", "b", "K", "é", "😀", " ", ".", "\\.", "\\-", "\\d", "\\D", "\\w", "\\W", "\\s", "\\S", "\\n", "\\cJ", "\\0", "\\x61",
    "\\u00a0", "\\ud83d", "\\u{1F600}", "\\p{L}", "\\P{Ll}", "\\p{Script=Greek}", "[]", "[^]", "[a-z]", "[^a]", "[^\\s\\d]",
    "[\\w-]", "[\\b]", "[😀é]", "[^😀]", "[\\ud800-\\udfff]", "[[:alpha:]]", "{", "\\k",
  );
  const { alternatives } = fc.letrec((tie) => ({
    alternatives: fc.array(tie("sequence"), { minLength: 1, maxLength: 2 }).map((each) => each.join("|")),
    sequence: fc.array(tie("term"), { maxLength: 3 }).map((terms) => terms.join("")),
    group: fc.tuple(fc.constantFrom("(", "(?:"), tie("alternatives")).map(([open, inner]) => `${open}${inner})`),
    term: fc.oneof(
      { maxDepth: 2 },
      fc.tuple(atom, fc.constantFrom("", "", "*", "+", "?", "*?", "{2}", "{0,2}")).map((parts) => parts.join("")),
      fc.constantFrom("^", "$", "\\b", "\\B"),
      fc.tuple(tie("group"), fc.constantFrom("", "*", "+", "{1,2}")).map((parts) => parts.join("")),
    ),
  }));
  const source = fc.oneof(
    alternatives,
    alternatives.map((inner) => `^(?:${inner})$`),
    fc.tuple(fc.constantFrom("=", "!"), alternatives, atom).map(([sign, ahead, rest]) => `^(?${sign}${ahead})${rest}`),
  );
  const letters = [..."abkK1_-. \n\r\v\b\0éΩ😀𝒜\u00a0\u2028\ufeff\u212a", "\ud83d", "\ude00"];
  const text = fc.array(fc.constantFrom(...letters), { maxLength: 5 }).map((each) => each.join(""));

  test("answers as JavaScript does", () => {
    let compared = 0;
    const property = fc.property(
      source,
      fc.constantFrom("u", "", "i"),
      fc.array(text, { minLength: 20 }),
      (source, flags, texts) => {
        let pattern: RegExp;
        try {
          pattern = new RegExp(source, flags);
        } catch {
          return;
        }
        const matches = linearMatcher(pattern);
        if (!matches) return;
        compared++;
        expect(texts.filter((each) => matches(each) !== pattern.test(each))).toEqual([]);
      },
    );
    fc.assert(property, { seed, numRuns: Number(process.env.RUNS ?? 1500) });
    expect(compared).toBeGreaterThan(800);
  });

  test("is not made where the meaning would differ", () => {
    const patterns = [/(a)\1/u, /a(?=b)/u, /(?<!a)b/u, /a{1001}/u, /é/i, /a/m];
    expect(patterns.filter(linearMatcher)).toEqual([]);
  });

  test("takes the format of an address", () => {
    expect(["Ann@Example.com", "ann@example"].map(linearMatcher(fullFormats.email))).toEqual([true, false]);
  });
});

describe("a schema's checks", () => {
  async function usersWith(schema) {
    const server = await startServer();
    onTestFinished(server.close);
    const app = await newApp(server);
    const c = await app.open("shared");
    await app.setRole(c, "USERS", null, "EDITOR");
    await containerApi(app, c).configure({ schema });
    return {
      app: containerApi(app, c),
      ann: containerApi(await app.user("ann"), c),
      bo: containerApi(await app.user("bo"), c),
    };
  }
  const NEARLY = `${"a".repeat(60)}!`;
  const creating = (count, set) => Array.from({ length: count }, (_, n) => [{ op: "CREATE", id: `r${n}`, set }]);

  test.each([
    ["pattern", { properties: { name: { pattern: "^(\\w+\\s?)*$" } } }, { name: NEARLY }, "BAD_INPUT"],
    ["pattern on long text", { properties: { name: { pattern: "a*a*b" } } }, { name: "a".repeat(20_000) }, "BAD_INPUT"],
    ["lookahead", { properties: { name: { pattern: "^(?!(a+)+$).+$" } } }, { name: NEARLY }, undefined],
    ["patternProperties", { patternProperties: { "^(a+)+$": false } }, { [NEARLY]: 1 }, undefined],
  ])("give the true answer where a %s would backtrack", async (_, schema, set, code) => {
    const { ann } = await usersWith(schema);
    const outcomes = await ann.push("phone", 1, creating(3, set));
    expect(outcomes.map(({ error }) => error?.code)).toEqual([code, code, code]);
  });

  test("find the one repeat in a long list of objects, whatever the order of their keys", async () => {
    const { ann } = await usersWith({ properties: { list: { uniqueItems: true }, any: { uniqueItems: false } } });
    const list = Array.from({ length: 10_000 }, (_, n) => ({ n, m: 0 }));
    await ann.create("a", { list: [...list, 1, "1", [1], null], any: [1, 1] });
    await expect(ann.create("b", { list: [...list, { m: 0, n: 7 }] })).rejects.toThrow(
      "items ## 7 and 10000 are identical",
    );
  });

  test("that RE2 cannot take end a push early, for that caller alone, and lose none of its commits", async () => {
    const { ann, bo } = await usersWith({ properties: { name: { pattern: "^(a+)+\\1$" } } });
    const error = await refusal(ann.push("phone", 1, creating(40, { name: NEARLY })));
    expect(error).toMatchObject({ code: "RATE_LIMITED", retryAfterMs: expect.any(Number) });
    expect((await ann.base({ deviceId: "phone" })).lastSequence).toBeLessThan(20);
    await bo.create("fine", { name: "aa" });
  });

  test("do not name a field of a record that the writer may not read", async () => {
    const { app, ann, bo } = await usersWith(null);
    await ann.create("a", { owner: "ann", diagnosis: "flu" });
    await app.configure({
      rowRules: [{ allow: "OWNER" }, { allow: "USERS", actions: ["UPDATE"] }],
      schema: { properties: { diagnosis: { type: "number" } } },
    });
    expect((await refusal(ann.update("a", { n: 1 }))).field).toBe("diagnosis");
    const error = await refusal(bo.update("a", { n: 1 }));
    expect(error.code).toBe("BAD_INPUT");
    expect(error.message + JSON.stringify(error)).not.toContain("diagnosis");
  });
});
