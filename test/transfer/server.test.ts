import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { expect, test } from "vitest";
import { TidemarkError } from "../../src/core/errors.ts";
import { exportRecords } from "../../src/transfer/export.ts";
import { importRecords } from "../../src/transfer/import.ts";
import { admin, newApp } from "../access/fixtures.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { sourceOf } from "./reading.ts";

function remoteOf(api, container) {
  const request = (query, variables) =>
    api.request(query, variables).catch((error) => {
      throw new TidemarkError(error.code, error.message, { ...error });
    });
  return { request, container, collection: "notes" };
}

async function exported(remote, format, more = {}) {
  let text = "";
  for await (const piece of exportRecords(remote, { format, ...more })) text += piece;
  return text;
}

const lines = (rows) => sourceOf("rows.ndjson", rows.map((row) => JSON.stringify(row)).join("\n"));

const AWKWARD = [
  ...[null, "", "\0", "\ud800", "\r\n\u2028", "=1+1", "007", 1e21, 1e20, 2 ** 53 + 2, 5e-324, 0.1 + 0.2, [], {}],
  ...[{ $int: "-9223372036854775808" }, { $int: "5" }, { $date: "2026-01-02T03:04:05+01:00" }, { $bytes: "AA==" }],
  ...[{ S: "not DynamoDB" }, { Item: { a: { N: "1" } } }, JSON.parse('{"__proto__": 1}')],
];
const fields = fc.dictionary(
  fc.constantFrom("a", "ID", "Item", "Items", "Keys", "", " b ", "é.\n", "constructor"),
  fc.oneof(fc.constantFrom(...AWKWARD), fc.string({ unit: "binary" })),
);

describeOnEachDatabase("import and export", (server) => {
  const fresh = async () => remoteOf(server, await server.newContainer());
  const revisionOf = async ({ container }) =>
    (await server.request("query ($container: ID!) { container(container: $container) { revision } }", { container }))
      .container.revision;

  test.each(["json", "ndjson"])("%s round-trips exactly, and importing it again changes nothing", async (format) => {
    const seed = Number(process.env.SEED ?? 5);
    const [from, to] = [await fresh(), await fresh()];
    const records = fc.sample(fields, { seed, numRuns: 1200 }).map((set, n) => ({ op: "CREATE", id: ` ${n}é`, set }));
    await admin(server).commit(from.container, ...records);
    const file = sourceOf(`all.${format}`, await exported(from, format));

    expect(await importRecords(to, file), `seed ${seed}`).toEqual({ imported: 1200, bad: 0 });
    const { items } = await admin(server).page(to.container, undefined, { limit: 2000 });
    const texts = (pairs) => pairs.map((pair) => JSON.stringify(pair)).sort();
    expect(texts(items.map(({ id, data }) => [id, data])), `seed ${seed}`).toEqual(
      texts(records.map(({ id, set }) => [id, set])),
    );
    const revision = await revisionOf(to);
    await importRecords(to, file);
    expect(await revisionOf(to)).toBe(revision);
  });

  test("rows that the server refuses are named by line, and the others go in", async () => {
    const remote = await fresh();
    const rules = { schema: { properties: { n: { type: "number" } } }, indexes: [{ fields: ["n"], unique: true }] };
    await admin(server).setRules(remote.container, [], "notes", rules);
    const rows = Array.from({ length: 700 }, (_, n) => ({ id: `r${n}`, n }) as object);
    rows[3] = { id: "text", n: "three" };
    rows[100] = { id: null };
    rows[499] = { id: "repeat", n: 1 };
    rows[650] = { id: "large", text: "x".repeat(1 << 20) };
    const bad = [];
    const result = await importRecords(remote, lines(rows), { onBadRow: ({ line }) => bad.push(line) });
    expect([result, bad]).toEqual([{ imported: 696, bad: 4 }, [4, 101, 500, 651]]);
    expect(JSON.parse(await exported(remote, "json"))).toHaveLength(696);
  });

  test("too many bad rows stop the import, saying how far it got", async () => {
    const rows = Array.from({ length: 2000 }, (_, n) => ({ id: n % 2 ? n : null }));
    await expect(importRecords(await fresh(), lines(rows), { maxBadRows: 10 })).rejects.toThrow(
      "Stopped at line 500, with 250 rows imported and 250 bad",
    );
  });

  test("a file that is broken at its end imports nothing", async () => {
    const remote = await fresh();
    const rows = Array.from({ length: 2000 }, (_, n) => `${n},x\n`).join("");
    await expect(importRecords(remote, sourceOf("f.csv", `id,a\n${rows}z,"open`, 100))).rejects.toThrow("line 2002");
    expect(await revisionOf(remote)).toBe(0);
  });

  test("an import waits out a lost answer and a rate limit", async () => {
    const remote = await fresh();
    const faults = ["UNAVAILABLE", "RATE_LIMITED"] as const;
    let calls = 0;
    const request = async (query, variables) => {
      const answer = await remote.request(query, variables);
      if (calls < faults.length) throw new TidemarkError(faults[calls++], "Later.", { retryAfterMs: 1 });
      return answer;
    };
    expect(await importRecords({ ...remote, request }, lines([{ a: 1 }]))).toEqual({ imported: 1, bad: 0 });
    expect([calls, await revisionOf(remote)]).toEqual([2, 1]);
  });

  test("no exported cell is a formula, and importing the CSV gives the text back", async () => {
    const [from, to] = [await fresh(), await fresh()];
    const texts = [
      "=1+1",
      "+1",
      "-x",
      "@SUM(A1)",
      "\t=1",
      "\r=1",
      " =1",
      "＝1",
      "'=1",
      '="007"',
      " pad ",
      "a;=1",
      "007",
    ];
    await admin(server).commit(
      from.container,
      ...texts.map((id) => ({ op: "CREATE", id, set: { "=name": id, n: -5 } })),
    );
    const csv = await exported(from, "csv");
    const cells = parse(csv, { bom: true }).flat();
    expect(cells.filter((cell) => /^\s*[=+\-@＝]/.test(cell))).toEqual(texts.map(() => "-5"));
    await importRecords(to, sourceOf("f.csv", csv));
    expect(await exported(to, "json")).toBe(await exported(from, "json"));
  });

  test("CSV has a column for every field, and spells each kind of value", async () => {
    const remote = await fresh();
    const typed = {
      n: { $int: "9007199254740993" },
      at: { $date: "2026-01-02T03:04:05.678Z" },
      list: [1, "x"],
      no: null,
    };
    await importRecords(
      remote,
      lines([
        { id: "a", ...typed },
        { id: "b", late: true },
      ]),
    );
    expect(await exported(remote, "csv")).toBe(
      '\ufeffid,n,at,list,no,late\r\na,9007199254740993,2026-01-02T03:04:05.678Z,"[1,""x""]",,\r\nb,,,,,true\r\n',
    );
  });

  test("both obey row rules, and export includes what has sync turned off", async () => {
    const app = await newApp(server);
    const c = await app.newContainer({ syncSettings: { enabled: false } });
    await app.setRules(c, [{ allow: "OWNER" }]);
    await app.setRole(c, "USERS", null, "EDITOR");
    const [ann, bob] = [remoteOf(await app.user("ann"), c), remoteOf(await app.user("bob"), c)];
    await importRecords(ann, lines([{ id: "a" }]));
    expect(await importRecords(bob, lines([{ id: "a", v: 1 }, { id: "b" }]))).toEqual({ imported: 1, bad: 1 });
    expect(await exported(bob, "ndjson")).toBe('{"id":"b","owner":"bob"}\n');
    expect(await exported(bob, "json", { filter: { field: "id", eq: "a" } })).toBe("[]\n");
  });
});
