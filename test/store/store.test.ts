import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { among, bulkInsert } from "../../src/server/store/bulk.ts";
import { migratedTables } from "../../src/server/store/migrations.ts";
import { openStore } from "../../src/server/store/open.ts";
import { isUniqueViolation } from "../../src/server/store/store-errors.ts";
import { DATABASES, newDatabaseUrl } from "../support/postgres.ts";
import { tempDirectory } from "../support/process.ts";

/** Each table's columns, as `name type` with `?` for nullable, and its primary key. */
function modelTables() {
  const folder = new URL("../../prisma/model/", import.meta.url);
  const text = readdirSync(folder)
    .map((file) => readFileSync(new URL(file, folder), "utf8"))
    .join("\n");
  const types = {
    String: "text",
    BigInt: "bigint",
    Int: "integer",
    Float: "float",
    Boolean: "integer",
    DateTime: "bigint",
  };
  const tables = {};
  for (const [, body] of text.matchAll(/^model \w+ \{([\s\S]*?)^\}/gm)) {
    const fields = [...body.matchAll(/^ +(\w+) +(\w+)(\??)(.*)$/gm)];
    const key = /@@id\(\[(.*?)\]/.exec(body)?.[1].split(", ") ?? [fields.find((field) => field[4].includes("@id"))[1]];
    const columns = fields.map(([, name, type, optional]) => `${name} ${types[type]}${optional}`).sort();
    tables[/@@map\("(\w+)"\)/.exec(body)[1]] = { columns, key };
  }
  return tables;
}

async function describeTable(database, table) {
  const rows = await database.all(
    database.dialect === "sqlite"
      ? 'SELECT name, lower(type) AS type, "notnull" AS required, pk AS place FROM pragma_table_info($1)'
      : `SELECT attname::text AS name, format_type(atttypid, NULL) AS type, attnotnull::int AS required,
           coalesce((SELECT array_position(conkey, attnum) FROM pg_constraint WHERE conrelid = attrelid AND contype = 'p'), 0) AS place
         FROM pg_attribute WHERE attrelid = quote_ident($1)::regclass AND attnum > 0 AND NOT attisdropped`,
    [table],
  );
  const plain = { real: "float", "double precision": "float" };
  return {
    columns: rows.map(({ name, type, required }) => `${name} ${plain[type] ?? type}${required ? "" : "?"}`).sort(),
    key: rows
      .filter(({ place }) => place > 0)
      .sort((a, b) => a.place - b.place)
      .map(({ name }) => name),
  };
}

async function open(settings, options?) {
  const database = await openStore(settings, options);
  onTestFinished(() => database.close());
  return database;
}

describe.each(DATABASES)("the store on %s", (dialect) => {
  const newSettings = async () => ({
    data: tempDirectory(),
    databaseUrl: dialect === "sqlite" ? null : await newDatabaseUrl(),
  });
  const leases = (sql) => sql.all('SELECT "name", "expiresAt" FROM "job_lease" ORDER BY "name"');
  const insert = bulkInsert("job_lease", { name: "text", expiresAt: "bigint" });

  it("has, once migrated, the tables of the Prisma model", async () => {
    const database = await open(await newSettings());
    const migrated = {};
    for (const table of migratedTables(dialect)) migrated[table] = await describeTable(database, table);
    expect(migrated).toEqual(modelTables());
  });

  it("is migrated once when several open it together", async () => {
    const settings = await newSettings();
    const [database] = await Promise.all([open(settings), open(settings), open(settings)]);
    const applied = await database.all('SELECT "name" FROM "_migration" ORDER BY "name"');
    const folder = new URL(`../../prisma/migrations/${dialect}`, import.meta.url);
    expect(applied.map(({ name }) => name)).toEqual(readdirSync(folder).sort());
  });

  it("refuses data from a newer release, and leaves it untouched", async () => {
    const settings = await newSettings();
    const database = await openStore(settings);
    await database.run(`INSERT INTO "_migration" VALUES ('9999_future', 0)`);
    await database.close();
    const digest = () =>
      dialect === "sqlite" &&
      createHash("sha256")
        .update(readFileSync(join(settings.data, "tidemark.db")))
        .digest("hex");
    const before = digest();
    await expect(openStore(settings)).rejects.toThrow(/newer release.*9999_future/);
    expect(digest()).toBe(before);
  });

  it("shows readers nothing of a transaction until it commits, and nothing if it fails", async () => {
    const database = await open(await newSettings());
    const failed = database.write(async (sql) => {
      await insert(sql, [["a", 1]]);
      expect([await leases(sql), await leases(database)]).toEqual([[{ name: "a", expiresAt: 1 }], []]);
      throw new Error("undo");
    });
    await expect(failed).rejects.toThrow("undo");
    expect(await leases(database)).toEqual([]);
  });

  it.each(["smallSnapshot", "snapshot", "longSnapshot"])("holds a %s still while others write", async (kind) => {
    const database = await open(await newSettings());
    await database[kind](async (sql) => {
      await leases(sql);
      await database.write((writer) => insert(writer, [["a", 1]]));
      expect(await leases(sql)).toEqual([]);
    });
    expect(await database.models.jobLease.count()).toBe(1);
  });

  it("runs model calls and SQL in one transaction, which commits or fails as a whole", async () => {
    const database = await open(await newSettings());
    const both = (prefix: string) => async (sql) => {
      await insert(sql, [[`${prefix} by SQL`, 2 ** 53 - 1]]);
      const { expiresAt } = await sql.models.jobLease.findUnique({ where: { name: `${prefix} by SQL` } });
      await sql.models.jobLease.create({ data: { name: `${prefix} by model`, expiresAt } });
      expect(await database.models.jobLease.count({ where: { name: { startsWith: prefix } } })).toBe(0);
      if (prefix === "undone") throw new Error("undo");
    };
    await Promise.all([database.write(both("kept")), expect(database.write(both("undone"))).rejects.toThrow("undo")]);
    expect(await leases(database)).toEqual([
      { name: "kept by SQL", expiresAt: 2 ** 53 - 1 },
      { name: "kept by model", expiresAt: 2 ** 53 - 1 },
    ]);
  });

  it("keeps model calls that are made in one tick each in its own transaction", async () => {
    const database = await open(await newSettings());
    const where = { name: "a" };
    await database.write(async (sql) => {
      await sql.models.jobLease.create({ data: { ...where, expiresAt: 1 } });
      const found = await Promise.all([sql, database, sql].map(({ models }) => models.jobLease.findUnique({ where })));
      expect(found.map(Boolean)).toEqual([true, false, true]);
    });
  });

  it("acts as a Prisma client outside a transaction, and passes on the database's own errors", async () => {
    const { models } = await open(await newSettings());
    const data = { name: "a", expiresAt: 1 };
    await models.jobLease.create({ data });
    const clash = models.$transaction(async (inner) => {
      await inner.jobLease.create({ data: { ...data, name: "b" } });
      await inner.jobLease.create({ data });
    });
    expect(isUniqueViolation(await clash.catch((error) => error))).toBe(true);
    expect(await models.jobLease.findMany()).toEqual([data]);
  });

  it.each([1, 50_000])("stores nothing if a write of %i rows that was not waited for fails", async (count) => {
    const database = await open(await newSettings());
    const failed = database.write(async (sql) => {
      await insert(sql, [["twice", 1]]);
      await insert(sql, [["twice", 1], ...Array.from({ length: count }, (_, n) => [`after ${n}`, 1])]);
      await insert(sql, [["last", 1]]);
    });
    expect(isUniqueViolation(await failed.catch((error) => error))).toBe(true);
    expect(await leases(database)).toEqual([]);
  });

  it("refuses a statement on a transaction that has ended", async () => {
    const database = await open(await newSettings());
    const escaped = await database.write(async (sql) => ({ sql }));
    await expect(insert(escaped.sql, [["late", 1]])).rejects.toThrow("has ended");
  });

  it("inserts and finds any number of awkward rows, in code point order", async () => {
    const database = await open(await newSettings());
    const awkward = ["NULL", '"', "\\", "{a,b}", "'", "$1", "?", "Z", "a", "é", "😀"];
    const rows = [...awkward, ...Array.from({ length: 200 }, (_, n) => `#${1000 + n}`)].map((name) => [
      name,
      2 ** 53 - 1,
    ]);
    await database.write((sql) => insert(sql, rows));
    const found = await database.all(
      `SELECT * FROM "job_lease" WHERE ${among(database, '"name"', "$1")} ORDER BY "name"`,
      [JSON.stringify(awkward)],
    );
    expect(found).toEqual(awkward.toSorted().map((name) => ({ name, expiresAt: 2 ** 53 - 1 })));
    expect(await leases(database)).toHaveLength(211);
  });
});

describe("opening the store", () => {
  it("refuses a second server on one directory until the first has closed, but not a command", async () => {
    const settings = { data: tempDirectory() };
    const first = await openStore(settings, { exclusive: true });
    await expect(openStore(settings, { exclusive: true })).rejects.toThrow(/Another Tidemark server is using/);
    await open(settings);
    await first.close();
    await expect(open(settings, { exclusive: true })).resolves.toBeDefined();
  });

  it("says in one line what is wrong with the directory, the file or the address", async () => {
    const data = tempDirectory();
    writeFileSync(join(data, "tidemark.db"), "not a database, though long enough to look like one");
    await expect(openStore({ data })).rejects.toThrow(/^\S+ is damaged, or is not a database.*$/);
    await expect(openStore({ data: join(data, "tidemark.db", "under") })).rejects.toThrow(
      /^Cannot write to the data directory.*$/,
    );
    await expect(openStore({ data, databaseUrl: "mysql://user:secret@localhost/db" })).rejects.toThrow(
      /must look like postgres/,
    );
  });
});
