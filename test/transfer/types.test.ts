import fc from "fast-check";
import { expect, test } from "vitest";
import { exportRecords } from "../../src/transfer/export.ts";
import { importRecords } from "../../src/transfer/import.ts";
import { commit, recordsOf } from "../operations/stores.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { read, sourceOf } from "./reading.ts";

const TYPED = {
  zip: "98765",
  code: "01/02/2024",
  price: 1.5,
  done: true,
  tags: ["a"],
  at: { $date: "2026-01-02T03:04:05.678Z" },
  big: { $int: "9007199254740993" },
  bytes: { $bytes: "+/8=" },
};

describeOnEachDatabase("a CSV file's types", (server) => {
  async function collectionWith(...records) {
    const container = await server.newContainer();
    if (records.length > 0) await commit(server, container, ...records.map((set, at) => ({ id: `r${at}`, set })));
    const remote = { request: server.request, container, collection: "todos" };
    async function importCsv(text, options = {}) {
      const notices = [];
      const onNotice = (notice) => notices.push(notice);
      return { ...(await importRecords(remote, sourceOf("rows.csv", text), { onNotice, ...options })), notices };
    }
    async function exportCsv() {
      let text = "";
      for await (const piece of exportRecords(remote, { format: "csv" })) text += piece;
      return text;
    }
    return { container, importCsv, exportCsv, stored: () => recordsOf(server, container) };
  }

  test("an unchanged export changes no value, even in a column of mixed types", async () => {
    const value = fc.constantFrom(
      "5",
      5,
      "1.10",
      1.1,
      "true",
      true,
      "[1]",
      "=1",
      " x ",
      null,
      "",
      1e21,
      ...Object.values(TYPED).filter((one) => one !== TYPED.code),
    );
    const records = fc.array(fc.record({ a: value, b: value }), { minLength: 1, maxLength: 5 });
    const property = fc.asyncProperty(records, async (given) => {
      const { importCsv, exportCsv, stored } = await collectionWith(...given);
      const before = await stored();
      expect(await importCsv(await exportCsv())).toMatchObject({ bad: 0 });
      expect(await stored()).toEqual(before);
    });
    await fc.assert(property, { seed: Number(process.env.SEED ?? 3), numRuns: 25 });
  });

  test("a new row takes the types of the stored ones", async () => {
    const { importCsv, exportCsv, stored } = await collectionWith(TYPED);
    expect(await importCsv((await exportCsv()).replace("r0", "new"))).toEqual({ imported: 1, bad: 0, notices: [] });
    expect((await stored()).new).toEqual(TYPED);
  });

  test("an empty collection's schema gives the types", async () => {
    const { container, importCsv, stored } = await collectionWith();
    const schema = { properties: { zip: { type: ["string", "null"] }, count: { type: "integer" } } };
    await server.request(
      'mutation ($container: ID!, $schema: JSON) { configureCollection(container: $container, collection: "todos", input: { schema: $schema }) { name } }',
      { container, schema },
    );
    await importCsv("id,zip,count\na,98765,007\n");
    expect(await stored()).toEqual({ a: { zip: "98765", count: 7 } });
  });

  test("a cell that does not fit the stored type is kept as text with a notice, and a given type wins", async () => {
    const { importCsv, stored } = await collectionWith({ price: 1, zip: "98765" });
    const { notices } = await importCsv("id,price,zip\nr0,2,98765\nb,unknown,1\n", {
      types: new Map([["zip", "number"]]),
    });
    expect(await stored()).toEqual({ r0: { price: 2, zip: 98765 }, b: { price: "unknown", zip: 1 } });
    expect(notices).toEqual([expect.stringContaining('"unknown"')]);
  });

  test("a file with dates and no ids doubles nothing when it is imported again", async () => {
    const { importCsv, stored } = await collectionWith();
    for (const _ of [1, 2]) await importCsv("name,born\nMilk,3/25/2024\n");
    expect(Object.values(await stored())).toEqual([{ name: "Milk", born: "2024-03-25" }]);
  });
});

test("cells that would be one number stay apart, with a notice", async () => {
  const { records, notices } = await read("rows.csv", "id,version,price\na,1.10,1.50\nb,1.1,2\n");
  expect(records).toEqual([
    { id: "a", version: "1.10", price: 1.5 },
    { id: "b", version: "1.1", price: 2 },
  ]);
  expect(notices).toEqual([expect.stringContaining('"1.10" and "1.1"')]);
});

test.each([",,kg", "a,Again,heavy"])("the row %j, which is left out, does not decide a column's type", async (row) => {
  const { records, bad } = await read("rows.csv", `id,name,weight\na,Flour,1.5\n${row}\nb,Salt,2\n`);
  expect({ weights: records.map(({ weight }) => weight), bad: bad.length }).toEqual({ weights: [1.5, 2], bad: 1 });
});
