import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { checkChange } from "../../src/core/change.ts";
import { declareApp } from "../../src/core/definition/deploy/declare.ts";
import { Migrator } from "../../src/core/definition/migrations/migrator.ts";
import { compileFilter } from "../../src/core/filter.ts";
import { DEFAULT_LIMITS } from "../../src/core/limits.ts";
import { replayChange } from "../../src/core/merge/replay.ts";
import { tracker } from "./tracker.ts";

const UP = { from: 1, to: 2 };
const DOWN = { from: 2, to: 1 };
const migratorOf = (...steps) =>
  new Migrator({ version: 2, migrations: { 2: steps.map((step) => ({ collection: "c", ...step })) } }, "t");
const update = (parts) => ({ op: "UPDATE" as const, collection: "c", id: "a", ...parts });
const cannotMigrate = (words: string) =>
  expect.objectContaining({
    code: "REFUSED",
    details: { reason: "CANNOT_MIGRATE" },
    message: expect.stringContaining(words),
  });

describe("a version that renames a field and adds a required one", () => {
  const migrator = migratorOf({ rename: "name", to: "title" }, { add: "due", default: new Date(0) });
  const due = { $date: "1970-01-01T00:00:00.000Z" };

  test("carries a record up, and down with nothing lost", () => {
    expect(migrator.data("c", { name: "a" }, UP)).toEqual({ title: "a", due });
    expect(migrator.data("c", { title: "a", due: 5 }, DOWN)).toEqual({ name: "a", due: 5 });
  });

  test("carries each part of a queued change", () => {
    const change = update({ set: { name: [2] }, base: { name: [1] }, condition: { not: { field: "name.0", eq: 0 } } });
    expect(migrator.change(change, UP)).toEqual(
      update({ set: { title: [2] }, base: { title: [1] }, condition: { not: { field: "title.0", eq: 0 } } }),
    );
    expect(migrator.change(update({ increment: { name: 1 } }), UP)).toEqual(update({ increment: { title: 1 } }));
    expect(migrator.change(update({ unset: ["name"] }), UP)).toEqual(update({ unset: ["title"] }));
  });

  test("gives the default only to a change that is known to create", () => {
    const upsert = update({ op: "UPSERT", set: { name: "a" } });
    expect({
      create: migrator.change({ ...upsert, op: "CREATE" }, UP).set,
      absent: migrator.change(upsert, UP, null).set,
      present: migrator.change(upsert, UP, { data: { due: 5 }, version: 2 }).set,
      unknown: migrator.change(upsert, UP).set,
    }).toEqual({
      create: { title: "a", due },
      absent: { title: "a", due },
      present: { title: "a" },
      unknown: { title: "a" },
    });
  });

  test("leaves other collections alone, and knows which versions it has", () => {
    const data = { name: "a" };
    expect(migrator.data("other", data, UP)).toBe(data);
    expect({ c: migrator.affects("c", UP), other: migrator.affects("other", UP) }).toEqual({ c: true, other: false });
    expect(migrator.canCarry("c", { from: 3, to: 1 })).toBe(false);
    expect(() => migrator.data("c", data, { from: 3, to: 1 })).toThrow(cannotMigrate("version 3"));
  });

  test("has no older form for a filter on the added field, which old rows lack", () => {
    expect(migrator.filter("c", { or: [{ field: "due", exists: true }] }, DOWN)).toBeUndefined();
  });
});

test("a step for one template leaves the others alone", () => {
  expect(migratorOf({ template: "other", remove: "a" }).data("c", { a: 1 }, UP)).toEqual({ a: 1 });
});

test("an older device reads a removed field's default, and not the field that took its name", () => {
  const migrator = migratorOf({ remove: "size", default: "M" }, { add: "size", default: 0 });
  expect(migrator.data("c", { size: "L" }, UP)).toEqual({ size: 0 });
  expect(migrator.data("c", { size: 7 }, DOWN)).toEqual({ size: "M" });
  expect(migrator.change(update({ set: { size: "S", n: 1 } }), UP).set).toEqual({ n: 1 });
  expect(() => migrator.change(update({ condition: { field: "size", eq: "S" } }), UP)).toThrow(
    cannotMigrate("condition"),
  );
});

describe("a step with code", () => {
  const join = { convert: ["first", "last"], to: ["name"], up: ({ first, last }) => ({ name: `${first} ${last}` }) };
  const split = ({ name }) => ({ first: name.split(" ")[0], last: name.split(" ")[1] });
  const partial = update({ set: { first: "Bo" }, base: { first: "Al" } });

  test("completes a partial change from the record, at either version", () => {
    const migrator = migratorOf({ ...join, down: split });
    const expected = { set: { name: "Bo Li" }, base: { name: "Al Li" } };
    expect(migrator.change(partial, UP, { data: { first: "Al", last: "Li" }, version: 1 })).toMatchObject(expected);
    expect(migrator.change(partial, UP, { data: { name: "Al Li" }, version: 2 })).toMatchObject(expected);
    expect(() => migrator.change(partial, UP)).toThrow(cannotMigrate("needs the record"));
  });

  test("with no down still carries a change that writes all of its fields", () => {
    const migrator = migratorOf(join);
    const record = { data: { name: "Al Li" }, version: 2 };
    expect(migrator.change(update({ set: { first: "Bo", last: "Wu" } }), UP, record).set).toEqual({ name: "Bo Wu" });
    expect(() => migrator.change(partial, UP, record)).toThrow(cannotMigrate("needs code"));
    expect({ up: migrator.canCarry("c", UP), down: migrator.canCarry("c", DOWN) }).toEqual({ up: true, down: false });
  });

  test("gets and gives native values", () => {
    const migrator = migratorOf({ convert: ["n"], to: ["n"], up: ({ n }) => ({ n: n * 2n }) });
    expect(migrator.data("c", { n: { $int: "2" } }, UP)).toEqual({ n: { $int: "4" } });
  });

  test.each([
    ["threw", () => JSON.parse("{")],
    ["may not be async", async () => ({})],
    ['also returned "other"', () => ({ other: 1 })],
  ])("is refused with the cause: %s", (words, up) => {
    expect(() => migratorOf({ ...join, up }).data("c", { first: "a" }, UP)).toThrow(cannotMigrate(words));
  });

  test("carries a queued call's arguments", () => {
    const migrator = new Migrator(tracker, "workspace");
    expect(migrator.args("createIssue", { id: "a", name: "b" }, UP)).toEqual({ id: "a", title: "b" });
    expect(migrator.args("comment", { name: "b" }, UP)).toEqual({ name: "b" });
    expect(() => migrator.args("createIssue", {}, DOWN)).toThrow(cannotMigrate("arguments"));
  });
});

test("declarations alone carry the plain steps, and say when code is needed", async () => {
  const { declarations } = await declareApp(tracker, { env: { CHAT_URL: "http://127.0.0.1/" } });
  const migrator = new Migrator(JSON.parse(JSON.stringify(declarations)), "workspace");
  expect(migrator.data("issues", { name: "a" }, UP)).toEqual({ title: "a", tags: [] });
  expect(() => migrator.data("comments", { lines: [] }, UP)).toThrow(cannotMigrate("needs code"));
});

describe("for any steps", () => {
  const FIELDS = ["a", "b", "c", "constructor", "__proto__"];
  const field = fc.constantFrom(...FIELDS);
  const pair = fc.uniqueArray(field, { minLength: 2, maxLength: 2 });
  const value = fc.integer({ min: 1, max: 9 });
  const data = fc.array(fc.tuple(field, value), { maxLength: 5 }).map(Object.fromEntries);
  const negated = (from: string[], to: string[]) => (fields) =>
    Object.fromEntries(from.flatMap((name, at) => (Object.hasOwn(fields, name) ? [[to[at], -fields[name] || 0]] : [])));
  const rename = pair.map(([from, to]) => ({ rename: from, to }));
  // An increment counts a missing field as 0, so only that default gives the same sum in either order.
  const add = field.map((name) => ({ add: name, default: 0 }));
  const remove = field.map((name) => ({ remove: name }));
  const convert = fc
    .tuple(pair, pair)
    .map(([from, to]) => ({ convert: from, to, up: negated(from, to), down: negated(to, from) }));
  const migrators = (...kinds: fc.Arbitrary<object>[]) => {
    const steps = fc.array(fc.oneof(...kinds), { maxLength: 3 });
    const inCollection = (list) => list.map((step) => ({ collection: "c", ...step }));
    return fc
      .tuple(steps, steps)
      .map(
        ([two, three]) =>
          new Migrator({ version: 3, migrations: { 2: inCollection(two), 3: inCollection(three) } }, "t"),
      );
  };
  const changes = fc
    .tuple(data, fc.array(fc.constantFrom("set", "unset", "increment"), { minLength: 5, maxLength: 5 }))
    .map(([fields, ways]) => {
      const part = (way) => Object.entries(fields).filter((_entry, at) => ways[at] === way);
      return update({
        op: "UPSERT",
        set: Object.fromEntries(part("set")),
        increment: Object.fromEntries(part("increment")),
        unset: part("unset").map(([name]) => name),
      });
    });
  const options = { seed: 16, numRuns: 3000 };
  const entries = (fields) => Object.entries(fields).sort();
  const apply = (current, change) => replayChange(current ?? undefined, change, new Map());
  const ALL = { from: 1, to: 3 };
  const BACK = { from: 3, to: 1 };

  test.each([ALL, BACK])("a carried change does to the carried record what it did to the old one (%o)", (versions) => {
    const property = fc.property(
      migrators(rename, add, remove, convert),
      fc.option(data),
      changes,
      (m, old, change) => {
        const carried = m.change(change, versions, old && { data: old, version: versions.from });
        checkChange(carried, DEFAULT_LIMITS);
        const result = apply(old && m.data("c", old, versions), carried);
        expect(entries(result)).toEqual(entries(m.data("c", apply(old, change), versions)));
      },
    );
    fc.assert(property, options);
  });

  test("two versions at once give what one after the other gives", () => {
    const property = fc.property(migrators(rename, add, remove, convert), data, (m, old) => {
      expect(entries(m.data("c", m.data("c", old, UP), { from: 2, to: 3 }))).toEqual(entries(m.data("c", old, ALL)));
    });
    fc.assert(property, options);
  });

  test("renames and additions lose nothing on the way down and up again", () => {
    const property = fc.property(migrators(rename, add), data, (m, old) => {
      const current = m.data("c", old, ALL);
      expect(entries(m.data("c", m.data("c", current, BACK), ALL))).toEqual(entries(current));
    });
    fc.assert(property, options);
  });

  test("a filter that goes down matches the old rows whose new form it matched", () => {
    const matches = (filter, fields) => compileFilter(filter, DEFAULT_LIMITS)({ data: fields } as any);
    const filters = fc
      .tuple(field, field)
      .map(([a, b]) => ({ or: [{ field: a, lt: 5 }, { not: { field: b, exists: true } }] }));
    const property = fc.property(migrators(rename, add, convert), data, filters, (m, old, filter) => {
      const older = m.filter("c", filter, BACK);
      fc.pre(older !== undefined);
      expect(matches(older, old)).toBe(matches(filter, m.data("c", old, ALL)));
    });
    fc.assert(property, { ...options, numRuns: 1000 });
  });

  test("a filter on a removed field has no older form, since old rows still hold that field", () => {
    expect(migratorOf({ remove: "a" }).filter("c", { field: "a", exists: true }, DOWN)).toBeUndefined();
  });
});
