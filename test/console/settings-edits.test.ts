import { expect, test } from "vitest";
import { grantChanges } from "../../src/console/settings/grant-changes.ts";
import { mergeList } from "../../src/console/settings/merge-list.ts";
import { schemaWarning } from "../../src/console/settings/schema-warning.ts";
import { withGrant } from "../../src/server/access/grants.ts";

const grant = (id, role, collections = null) => ({ kind: "SUBJECT" as const, id, role, collections });

test("from any grants of a user to any others, the server ends with the rows that were shown", () => {
  const wholes = [[], [grant("ana", "VIEWER")], [grant("ana", "EDITOR")], [grant("ana", "OWNER")]];
  const narrows = [
    [],
    [grant("ana", "VIEWER", ["a"])],
    [grant("ana", "EDITOR", ["a"])],
    [grant("ana", "EDITOR", ["b"])],
  ];
  const states = wholes.flatMap((whole) => narrows.map((narrow) => [...whole, ...narrow]));
  for (const began of states) {
    for (const wanted of states) {
      const changes = grantChanges({ began, wanted, current: began, isApp: true });
      const { grants } = changes.reduce(withGrant, { grants: began });
      expect(new Set(grants)).toEqual(new Set(wanted));
    }
  }
});

test("ownership is handed over before it is given up", () => {
  const began = [grant("ana", "OWNER")];
  const wanted = [grant("ana", "VIEWER"), grant("ben", "OWNER")];
  expect(grantChanges({ began, wanted, current: began, isApp: false })).toEqual(wanted.toReversed());
});

test("an edit of a list does not bring back what was removed elsewhere", () => {
  const [a, b, c] = [{ n: 1 }, { n: 2 }, { n: 3 }];
  expect(mergeList([a, b], [a, b, c], [b])).toEqual([b, c]);
});

test.each([
  ["{}", /checks nothing/],
  ['{ "type": "object", "requierd": ["a"], "properties": { "a": { "typ": "string" } } }', /checks nothing/],
  ['{ "maxLength": 3 }', /checks nothing/],
  ["false", /No record/],
  ['{ "required": ["a"], "additionalProperties": false }', /“a” allows no value/],
  ['{ "required": ["a"], "properties": { "a": { "type": "number", "minimum": 2, "maximum": 1 } } }', /above/],
  ['{ "properties": { "a": false } }', /^none$/],
  ['{ "properties": { "a": { "type": "object" } } }', /^none$/],
  ['{ "required": ["a"], "patternProperties": { "^a": {} }, "additionalProperties": false }', /^none$/],
  ["{", /^none$/],
])("the warning for the schema %s matches %s", (text, warning) => {
  expect(schemaWarning(text) ?? "none").toMatch(warning);
});
