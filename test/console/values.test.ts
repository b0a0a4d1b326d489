import fc from "fast-check";
import { expect, test } from "vitest";
import { snippetsFor } from "../../src/console/pages/snippet-texts.ts";
import { parseDraft } from "../../src/console/values/draft.ts";
import { dataOf, editBetween, fieldsOf, newField } from "../../src/console/values/field-drafts.ts";
import { RunningProcess } from "../support/process.ts";

test("a record that is opened and saved untouched changes in nothing", () => {
  const value = fc.oneof(
    fc.jsonValue({ stringUnit: "binary" }),
    fc.constantFrom("", "a\r\nb\0\ud800", "007", "true", 2 ** 60, 1e21, 5e-324),
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map((int) => ({ $int: String(int) })),
    fc.date({ noInvalidDate: true }).map((date) => ({ $date: date.toISOString() })),
    fc.base64String().map(($bytes) => ({ $bytes })),
  );
  const name = fc.oneof(
    fc.constantFrom("", "__proto__", "a.b", " a"),
    fc.string().map((text) => `f${text}`),
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(name, value)), (entries) => {
      const data = JSON.parse(JSON.stringify(Object.fromEntries(entries)));
      const saved = dataOf(fieldsOf(data));
      expect(JSON.stringify(saved)).toBe(JSON.stringify(data));
      expect(editBetween(data, saved)).toEqual({ set: {}, unset: [], base: {} });
    }),
    { seed: 9 },
  );
});

test("an edit names only what changed, with the values that it began from", () => {
  expect(editBetween({ same: [1], changed: 1, gone: 1 }, { same: [1], changed: null, added: 2 })).toEqual({
    set: { changed: null, added: 2 },
    unset: ["gone"],
    base: { changed: 1, added: null },
  });
});

test.each([
  ["number", "1,5", "Expected a number"],
  ["number", "", "Expected a number"],
  ["number", "1e999", "Expected a number"],
  ["int", "9223372036854775808", "fits in 64 bits"],
  ["date", "2026-02-30", "Expected a date"],
  ["date", "01/02/2026", "Expected a date"],
  ["bytes", "a", "base64"],
  ["json", "{a: 1}", "not JSON"],
  ["json", "[9007199254740993]", '{"$int": "9007199254740993"}'],
])("the %s %j is refused", (type, text, reason) => {
  expect(() => parseDraft({ type, text })).toThrow(reason);
});

test("two fields of one name, or a reserved name, are refused", () => {
  expect(() => dataOf([newField("a", 1), newField("a", 2)])).toThrow('already a field named "a"');
  expect(() => dataOf([newField("_version", 1)])).toThrow("belongs to the record itself");
});

test("a collection's name stays text in the shell snippet", async () => {
  const collection = `it's "$(echo expanded)" \\ \`x\``;
  const { curl } = snippetsFor({
    url: "http://localhost:4000",
    token: "t",
    container: "c",
    kind: "RECORDS",
    collection,
  });
  const printBody = 'curl() { for last; do :; done; printf %s "$last"; }';
  const { stdout } = await new RunningProcess("bash", ["-c", `${printBody}\n${curl}`], {}).finished;
  expect(JSON.parse(stdout).query).toContain(`collection: ${JSON.stringify(collection)},`);
});
