import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { SeenIds } from "../../src/transfer/seen-ids.ts";
import { read } from "./reading.ts";

const RECORDS = [
  { id: "a", text: 'braces }{ ][ "quotes" \\', nested: { list: [1, { b: null }] } },
  { id: "b", text: "naïve 😀 \u2028", when: { $date: "2026-01-02T03:04:05.678Z" } },
];
const NDJSON = RECORDS.map((record) => `${JSON.stringify(record)}\n`).join("");

test.each([
  ["an array", "f.json", JSON.stringify(RECORDS)],
  ["an indented array with CRLF", "f.json", JSON.stringify(RECORDS, null, 2).replaceAll("\n", "\r\n")],
  ["an array in UTF-16", "f.json", Buffer.from(`\ufeff${JSON.stringify(RECORDS)}`, "utf16le")],
  ["an array in a file named .ndjson", "f.ndjson", JSON.stringify(RECORDS)],
  ["lines", "f.ndjson", NDJSON],
  ["lines with a mark, CRLF and gaps", "f.jsonl", `\ufeff\r\n${NDJSON.replaceAll("\n", "\r\n\r\n")}`],
  ["lines in a file named .json", "f.json", NDJSON],
  ["lines in a file with no extension", "standard input", NDJSON.trimEnd()],
  ["gzipped lines", "f.json.gz", gzipSync(NDJSON)],
  [
    "indented objects, one after another",
    "f.json",
    RECORDS.map((record) => JSON.stringify(record, null, 2)).join("\n"),
  ],
])("%s gives its records", async (_, name, content) => {
  for (const size of [undefined, 1]) {
    expect(await read(name, content, { size })).toEqual({ records: RECORDS, bad: [], notices: [] });
  }
});

test("long integers keep their digits", async () => {
  const text = '{"id":9007199254740993,"n":[-9007199254740993],"s":":9007199254740993","f":1e21,"m":9007199254740991}';
  const { records, bad } = await read("f.ndjson", `${text}\n{"id":2,"n":123456789012345678901}`);
  expect(records).toEqual([
    { id: "9007199254740993", n: [{ $int: "-9007199254740993" }], s: ":9007199254740993", f: 1e21, m: 2 ** 53 - 1 },
  ]);
  expect(bad).toEqual([expect.stringMatching(/^2: .*does not fit in 64 bits/)]);
});

test("a bad line costs only itself", async () => {
  const deep = `{"a":${"[".repeat(50_000)}${"]".repeat(50_000)}}`;
  const lines = [
    '{"id":"1"}',
    '{"id":"2",',
    "",
    "42",
    '{"id":null}',
    '{"id":"x","d":{"$date":"soon"}}',
    deep,
    '{"id":"3"}',
  ];
  const { records, bad } = await read("f.ndjson", lines.join("\r\n"));
  expect(records).toEqual([{ id: "1" }, { id: "3" }]);
  expect(bad.map((problem) => problem.split(":")[0])).toEqual(["2", "4", "5", "6", "7"]);
});

test("a bad row of an array is named by its line", async () => {
  const { records, bad } = await read("f.json", '[\n{"id":"1"},\n{\n"id":oops},\n{"id":"2"}]');
  expect(records).toHaveLength(2);
  expect(bad).toEqual([expect.stringMatching(/^3: Not valid JSON/)]);
});

test.each([
  ['[{"id":"1"},\n{"id":', /row on line 2 is never closed/],
  ['[{"id":"1"},\n', /array is still open/],
  ["[1, 2]", /Line 1 has "1, 2]" where a JSON object should begin/],
  ['{"todos":[{"id":"1"}]}', /one object with a list in "todos"/],
])("%j is refused whole", async (content, message) => {
  await expect(read("f.json", content)).rejects.toThrow(message);
});

test("a row that never ends is refused before it fills the memory", async () => {
  await expect(read("f.ndjson", `{"a":"${"x".repeat(17 << 20)}`)).rejects.toThrow("longer than 16 MiB");
});

describe("DynamoDB's JSON", () => {
  const item = {
    id: { S: "a" },
    n: { N: "1.50" },
    big: { N: "9007199254740993" },
    huge: { N: "12345678901234567890.123456789" },
    bytes: { B: "AQI=" },
    none: { NULL: true },
    map: { M: { list: { L: [{ BOOL: true }, { S: "" }] } } },
    sets: { L: [{ SS: ["x"] }, { NS: ["1", "-2E3"] }, { BS: ["AQI="] }] },
    _version: { N: "7" },
    _lastChangedAt: { N: "1700000000000" },
  };
  const record = {
    id: "a",
    n: 1.5,
    big: { $int: "9007199254740993" },
    huge: "12345678901234567890.123456789",
    bytes: { $bytes: "AQI=" },
    none: null,
    map: { list: [true, ""] },
    sets: [["x"], [1, -2000], [{ $bytes: "AQI=" }]],
  };

  test.each([
    ["an export to S3", gzipSync(`${JSON.stringify({ Item: item })}\n`)],
    ["an incremental export", JSON.stringify({ Metadata: {}, Keys: { id: item.id }, NewImage: item })],
    ["a scan", JSON.stringify({ Items: [item], Count: 1, ScannedCount: 1, ConsumedCapacity: null }, null, 4)],
    ["a scan with its count first", JSON.stringify({ Count: 1, Items: [item] })],
  ])("of %s gives plain values", async (_, content) => {
    expect(await read("part.json", content, { size: 7 })).toEqual({ records: [record], bad: [], notices: [] });
  });

  test("keeps deletions", async () => {
    const rows = [
      { Item: { id: { S: "a" }, _deleted: { BOOL: true }, _ttl: { N: "1" }, title: { S: "t" } } },
      { Metadata: {}, Keys: { id: { S: "b" } } },
    ];
    const { records } = await read("part.json", rows.map((row) => JSON.stringify(row)).join("\n"));
    expect(records).toEqual([
      { id: "a", title: "t", _deleted: true },
      { id: "b", _deleted: true },
    ]);
  });

  test("says so when a scan has more pages", async () => {
    const { notices } = await read("scan.json", JSON.stringify({ Items: [item], NextToken: "abc" }));
    expect(notices).toEqual([expect.stringContaining("stops before the end of its table")]);
  });
});

test("no two of a million ids are taken for the same", () => {
  const seen = new SeenIds();
  let fresh = 0;
  for (let n = 0; n < 1_000_000; n++) if (seen.add(`r${n}`)) fresh++;
  expect([fresh, seen.add("r0"), seen.add("r999999")]).toEqual([1_000_000, false, false]);
});
