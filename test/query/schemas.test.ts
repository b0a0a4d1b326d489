import { once } from "node:events";
import { createServer } from "node:http";
import { expect, test } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { newLibrary, numbered } from "./library.ts";

const PERSON = {
  type: "object",
  required: ["name"],
  additionalProperties: false,
  properties: {
    name: { type: "string" },
    age: { type: "integer", maximum: 150 },
    email: { type: "string", format: "email" },
    mood: { enum: ["good", "bad"] },
    price: { multipleOf: 0.01 },
    homes: { type: "array", items: { $ref: "#/$defs/home" } },
  },
  $defs: { home: { type: "object", required: ["city"], properties: { "zip/code": { pattern: "^\\d{5}$" } } } },
};

describeOnEachDatabase("schemas", (server) => {
  async function withSchema(schema) {
    const library = await newLibrary(server);
    await library.configure("c", { schema });
    return library;
  }

  test("a write that breaks the schema is refused with the field's path, and its commit with it", async () => {
    const library = await withSchema(PERSON);
    for (const [data, field, problem] of [
      [{}, "name", "is required"],
      [{ name: 1 }, "name", "must be string"],
      [{ name: "", other: 1 }, "other", "is not allowed"],
      [{ name: "", email: "nobody" }, "email", "email"],
      [{ name: "", mood: "so-so" }, "mood", '["good","bad"]'],
      [{ name: "", homes: [{ city: "" }, {}] }, "homes.1.city", "is required"],
      [{ name: "", homes: [{ city: "", "zip/code": "x" }] }, "homes.0.zip/code", "pattern"],
    ]) {
      const error = await library.put("c", { good: { name: "" }, bad: data }).catch((refusal) => refusal);
      expect(error).toMatchObject({ code: "BAD_INPUT", id: "bad", field, message: expect.stringContaining(problem) });
    }
    expect(await library.ids("c")).toEqual([]);
    await library.put(
      "c",
      numbered(2000, () => ({ name: "Ann", email: "ann@example.com", price: 19.99 })),
    );
    expect((await library.records("c", { count: true })).count).toBe(2000);
  });

  test("a schema that names id checks the record's id", async () => {
    const library = await withSchema({
      required: ["id"],
      properties: { id: { maxLength: 3 } },
      additionalProperties: false,
    });
    await library.put("c", { abc: {} });
    await expect(library.put("c", { abcd: {} })).rejects.toMatchObject({ field: "id" });
    expect(await library.ids("c")).toEqual(["abc"]);
  });

  test("a pattern may have needless escapes, and Unicode classes still work", async () => {
    const library = await withSchema({
      properties: { phone: { pattern: "^\\d{3}\\-\\d+$" }, name: { pattern: "^\\p{L}+$" } },
    });
    await library.put("c", { a: { phone: "555-1234", name: "Zoë" } });
    await expect(library.put("c", { b: { phone: "5551234" } })).rejects.toMatchObject({ field: "phone" });
    await expect(withSchema({ pattern: "\\p{L}\\-" })).rejects.toMatchObject({ code: "BAD_INPUT" });
  });

  test("the merged record is judged, not the change", async () => {
    const library = await withSchema(PERSON);
    await library.put("c", { a: { name: "Ann", age: 149 } });
    const update = (parts) => library.commit({ op: "UPDATE", collection: "c", id: "a", ...parts });
    await update({ increment: { age: 1 } });
    await expect(update({ increment: { age: 1 } })).rejects.toMatchObject({ field: "age" });
    await expect(update({ unset: ["name"] })).rejects.toMatchObject({ field: "name" });
  });

  test("older records still open and can be mended or deleted, and null removes the schema", async () => {
    const library = await newLibrary(server);
    await library.put("c", { a: { name: 1 }, b: { name: 2 } });
    await library.configure("c", { schema: PERSON });
    expect(await library.ids("c")).toEqual(["a", "b"]);
    await library.put("c", { a: { name: "Ann" } });
    await library.remove("c", "b");
    await library.configure("c", { schema: null });
    await library.put("c", { z: { name: 3 } });
    expect(await library.ids("c")).toEqual(["a", "z"]);
  });

  test("$schema chooses the draft, and inherited names do not count as fields", async () => {
    const draft7 = {
      $schema: "http://json-schema.org/draft-07/schema#",
      properties: { pair: { items: [{ type: "string" }] } },
    };
    await expect((await withSchema(draft7)).put("c", { a: { pair: [1] } })).rejects.toMatchObject({ field: "pair.0" });
    const inherited = await withSchema({ required: ["constructor"] });
    await expect(inherited.put("c", { a: {} })).rejects.toMatchObject({ field: "constructor" });
  });

  test.each([
    ["text", "object"],
    [{ type: "nope" }, "type"],
    [{ pattern: "(" }, "regular expression"],
    [{ $async: true }, "$async"],
    [{ $schema: "http://json-schema.org/draft-04/schema#" }, "$schema"],
    [{ description: "x".repeat(70_000) }, "maxSchemaBytes"],
  ])("an unusable schema is refused (%#)", async (schema, cause) => {
    await expect(withSchema(schema)).rejects.toThrow(cause);
  });

  test("a remote $ref is refused, and never fetched", async () => {
    let requests = 0;
    const remote = createServer((_, response) => response.end(`{"n":${++requests}}`)).listen(0, "127.0.0.1");
    await once(remote, "listening");
    await expect(withSchema({ $ref: `http://127.0.0.1:${remote.address().port}/schema` })).rejects.toThrow(
      "within the schema",
    );
    remote.close();
    expect(requests).toBe(0);
  });

  test("a check that would never end fails only its own commit", async () => {
    const library = await withSchema({ properties: { word: { pattern: "^(a+)+\\1$" } } });
    await expect(library.put("c", { a: { word: `${"a".repeat(60)}!` } })).rejects.toMatchObject({
      limit: "schemaTimeoutMs",
    });
    await library.put("c", { b: { word: "aaa" } });
    expect(await library.ids("c")).toEqual(["b"]);
    const endless = withSchema({ allOf: [{ $ref: "#" }] }).then((other) => other.put("c", { a: {} }));
    await expect(endless).rejects.toThrow("without end");
  });
});
