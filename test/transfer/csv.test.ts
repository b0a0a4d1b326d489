import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { read } from "./reading.ts";

const ROWS = [
  ["id", "name", "zip", "price", "sold", "since"],
  ["007", "Café “Zoë”", "01234", "1234.5", "true", "2024-01-02"],
  ["8", 'Smith, "Jo"\nand sons', "98765", "0.25", "false", "2024-03-25"],
  ["9", "€5 shop", "", "12", "", ""],
];
const RECORDS = [
  { id: "007", name: "Café “Zoë”", zip: "01234", price: 1234.5, sold: true, since: "2024-01-02" },
  { id: "8", name: 'Smith, "Jo"\nand sons', zip: "98765", price: 0.25, sold: false, since: "2024-03-25" },
  { id: "9", name: "€5 shop", price: 12 },
];

function csv({ delimiter = ",", end = "\n", quoteAll = false, respell = {} } = {}) {
  const cell = (text) => (quoteAll || /[,;"\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  return ROWS.map((row) => row.map((text) => cell(respell[text] ?? text)).join(delimiter) + end).join("");
}
const CLEAN = csv();
const windows1252 = (text) =>
  Buffer.from(text.replace("“", "\x93").replace("”", "\x94").replace("€", "\x80"), "latin1");

describe("a file as spreadsheets save it gives the clean file's records", () => {
  test.each(
    Object.entries({
      clean: CLEAN,
      "with a byte-order mark": `\ufeff${CLEAN}`,
      "in UTF-16 LE": Buffer.from(`\ufeff${csv({ delimiter: "\t", end: "\r\n" })}`, "utf16le"),
      "in UTF-16 BE": Buffer.from(`\ufeff${CLEAN}`, "utf16le").swap16(),
      "in UTF-16 with no mark": Buffer.from(CLEAN, "utf16le"),
      "in Windows-1252": windows1252(CLEAN),
      gzipped: gzipSync(CLEAN),
      "with CRLF": csv({ end: "\r\n" }),
      "with CR": csv({ end: "\r" }),
      "with no last line break": CLEAN.trimEnd(),
      "with Ctrl-Z at the end": `${CLEAN}\x1a`,
      "with semicolons": csv({ delimiter: ";" }),
      "with tabs": csv({ delimiter: "\t" }),
      "with bars": csv({ delimiter: "|" }),
      "with space after commas": csv({ delimiter: ", " }),
      "with sep=": `sep=;\r\n${csv({ delimiter: ";" })}`,
      "with every cell quoted": csv({ quoteAll: true }),
      "with empty rows": `\n,,,,,\n${csv({ end: "\n\n,,,,,\n" })}`,
      "with empty columns": csv({ end: ",,\n" }),
      "with a title": `Shops, by region\n\n${CLEAN}`,
      "with a padded title and a note": `Shops,,,,,\nExported,2024-05-01,,,,\n${CLEAN}`,
      "with a title over semicolons": `Shops, by region\n${csv({ delimiter: ";" })}`,
      "with a row of totals": `${CLEAN}Total,,,1246.75,,\n`,
      "with the header repeated": CLEAN + CLEAN.split("\n")[0],
      "with ID in capitals": csv({ respell: { id: " ID " } }),
      "with TRUE and FALSCH": csv({ respell: { true: "TRUE", false: "FALSCH" } }),
      "with decimal commas": csv({ delimiter: ";", respell: { 1234.5: "1.234,50", 0.25: "0,25" } }),
      "with grouped digits": csv({ respell: { 1234.5: "1,234.50" } }),
      "with protected zeros": csv({ respell: { "007": '="007"', "01234": '="01234"' } }),
      "with American dates": csv({ respell: { "2024-01-02": "1/2/2024", "2024-03-25": "3/25/2024" } }),
      "with British dates": csv({ respell: { "2024-01-02": "02/01/24", "2024-03-25": "25/03/24" } }),
      "with German dates": csv({ respell: { "2024-01-02": "02.01.2024", "2024-03-25": "25.03.2024" } }),
      "with named months": csv({ respell: { "2024-01-02": "2-Jan-24", "2024-03-25": "March 25, 2024" } }),
    }),
  )("%s", async (_, content) => {
    for (const size of [undefined, 3]) {
      const { records, bad } = await read("shops.csv", content, { size });
      expect({ records, bad }).toEqual({ records: RECORDS, bad: [] });
    }
  });
});

describe("what cannot be read for certain is refused with its cause", () => {
  test.each([
    ["id,day\n1,01/02/2024\n", /"01\/02\/2024" on line 2 may have the day or the month first.*--date-order/],
    ["id;n\n1;1.234\n", /"1.234" on line 2 can be read in more than one way.*--decimal/],
    ['id,n\n1,"1,234"\n', /"1,234" on line 2.*--decimal/],
    ['id,tags\n1,"1,2"\n', /"1,2" on line 2.*--type "tags=text"/],
    ['id,a\n1,x\n2,"open\n3,y\n', /line 3 opens a quote that is never closed/],
    ["id,a,a\n1,2,3\n", /two columns named "a"/],
    ["1,Milk,true\n2,Eggs,false\n", /Line 1 should name the columns.*--header-line/],
    [Buffer.from("id,name\n1,\xcf\xf0\xe8\xe2\xe5\xf2\n", "latin1"), /encoding is unclear.*line 2.*--encoding/],
    [Buffer.from("id,name\n1,Caf\x8e\n", "latin1"), /encoding is unclear/],
    [Buffer.concat([Buffer.from("id,name\n1,Café\n"), windows1252("2,Café\n")]), /encoding is unclear/],
    [Buffer.concat([Buffer.from("\ufeffid,name\n\n"), windows1252("2,Café\n")]), /not valid utf-8: line 3/],
    [Buffer.from("PK\x03\x04workbook"), /workbook.*save the sheet as CSV/],
    [gzipSync(CLEAN).subarray(0, 60), /gzip file is damaged or cut short/],
  ])("case %#", async (content, message) => {
    await expect(read("file.csv", content)).rejects.toThrow(message);
  });

  test.each([
    ["id,v\n1,01/02/2024\n", { dateOrder: "dmy" }, "2024-02-01"],
    ["id,v\n1,1/2/2024 1:05 PM\n", { dateOrder: "mdy" }, "2024-01-02T13:05:00"],
    ["id,v\n1,01/02/2024\n", { types: new Map([["V", "text"]]) }, "01/02/2024"],
    ["id,v\n1,2024-01-02 03:04\n", { types: new Map([["v", "date"]]) }, { $date: "2024-01-02T03:04:00.000Z" }],
    ["id,v\n1,9007199254740993\n", { types: new Map([["v", "number"]]) }, { $int: "9007199254740993" }],
    ["id;v\n1;1.234\n", { decimal: "," }, 1234],
    ["id;v\n1;1.234\n", { decimal: "." }, 1.234],
    [Buffer.from("id,v\n1,\xcf\xf0\xe8\xe2\xe5\xf2\n", "latin1"), { encoding: "windows-1251" }, "Привет"],
    ["a,b\nid,v\n1,x\n", { headerLine: 2 }, "x"],
  ])("and an option settles it: %#", async (content, options, v) => {
    expect((await read("file.csv", content, options)).records).toEqual([{ id: "1", v }]);
  });

  test("unless another column shows the file's locale", async () => {
    const { records } = await read("file.csv", "id;a;b;c;d\n1;1.234;0,5;01/02/2024;31/12/2024\n");
    expect(records).toEqual([{ id: "1", a: 1234, b: 0.5, c: "2024-02-01", d: "2024-12-31" }]);
  });
});

test.each([
  "00123",
  "4111111111111111",
  "12345678901234567890123",
  "0.12345678901234567890123",
  "+4912345",
  "1e5",
  "0x1F",
  "10.100.200.100",
  "1.2.10",
  "555 123 456",
  "NaN",
])("%s stays text, and so does the rest of its column", async (cell) => {
  const { records } = await read("file.csv", `id,v\na,5\nb,${cell}\n`);
  expect(records.map(({ v }) => v)).toEqual(["5", cell]);
});

test("amounts and day numbers are kept as they are, with a notice", async () => {
  const text = "id,price,added\na,$5.00,45293\n";
  const { records, notices } = await read("file.csv", text);
  expect(records).toEqual([{ id: "a", price: "$5.00", added: 45293 }]);
  expect(notices).toEqual([expect.stringContaining('because of "$5.00"'), expect.stringContaining("added=date")]);
  const dated = await read("file.csv", text, { types: new Map([["added", "date"]]) });
  expect(dated.records[0].added).toEqual({ $date: "2024-01-02T00:00:00.000Z" });
});

test("a late cell decides its column's type", async () => {
  const rows = Array.from({ length: 30_000 }, (_, n) => `${n},${10_000 + n}\n`).join("");
  const { records, notices } = await read("file.csv", `id,zip\n${rows}last,01234\n`);
  expect(records[0]).toEqual({ id: "0", zip: "10000" });
  expect(notices).toEqual(['"zip" is read as text, because of "01234" on line 30002.']);
});

test("bad rows are reported by the line on which they start, and the rest are read", async () => {
  const text =
    'id,a,b\r\n1,"two\r\nlines",x\r\n\r\n2,too,many,cells\r\n,no id,x\r\n1,again,x\r\n1.2E+15,x,x\r\nTotal\r\n3,ok,x';
  const { records, bad } = await read("file.csv", text);
  expect(records.map(({ id }) => id)).toEqual(["1", "3"]);
  expect(bad).toEqual([
    expect.stringMatching(/^5: This row has 4 cells, but the header has 3/),
    '6: The "id" cell is empty.',
    expect.stringMatching(/^7: The id "1" is on an earlier row/),
    expect.stringMatching(/^8: .* was rounded by a spreadsheet/),
    expect.stringMatching(/^9: This row has 1 cell,/),
  ]);
});

test("rows without ids get the same ids each time, and equal rows stay apart", async () => {
  const first = await read("file.csv", "name,n\nMilk,1\nMilk,1\nEggs,2\n");
  const reordered = await read("file.csv", "n;name\n2;Eggs\n1;Milk\n1;Milk\n");
  const ids = ({ records }) => records.map(({ id }) => id).sort();
  expect(new Set(ids(first)).size).toBe(3);
  expect(ids(reordered)).toEqual(ids(first));
});

test("other columns can give the id", async () => {
  const { records } = await read("file.csv", "Shop,sku\n01,5\n", { idColumns: ["shop", "sku"] });
  expect(records).toEqual([{ id: "01#5", Shop: "01", sku: "5" }]);
  await expect(read("file.csv", "a,b\nx,y\n", { idColumns: ["c"] })).rejects.toThrow('There is no column "c"');
});

test("a single column may hold other delimiters", async () => {
  const { records } = await read("file.csv", "note\nplain\na;b\nc;d\ne|f\n");
  expect(records.map(({ note }) => note)).toEqual(["plain", "a;b", "c;d", "e|f"]);
});

test("a column may be called __proto__, have no name, or hold JSON", async () => {
  const { records } = await read("file.csv", ',id,__proto__,tags\n0,a,x,"[""t""]"\n1,b,y,[]\n');
  expect(JSON.stringify(records[0])).toBe('{"id":"a","column1":0,"__proto__":"x","tags":["t"]}');
});

test.each(["", "\n\n", "id,name\n"])("%j has no records", async (content) => {
  expect(await read("file.csv", content)).toMatchObject({ records: [], bad: [] });
});

test("a rounded number, and a full row that may be totals, are kept with a notice", async () => {
  const { records, notices } = await read("file.csv", "id,card\na,1.23457E+15\nb,2.5E+15\nTotal,7\n");
  expect(records.map(({ id }) => id)).toEqual(["a", "b", "Total"]);
  expect(notices).toEqual([
    expect.stringMatching(/^"card" has 1.23457E\+15 on line 2/),
    expect.stringMatching(/^Line 4 may be a row of totals/),
  ]);
});
