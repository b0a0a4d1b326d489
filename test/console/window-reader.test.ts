import { expect, test } from "vitest";
import { createWindowReader } from "../../src/console/records/window-reader.ts";
import { startServer } from "../support/server.ts";

test("rows past the largest skip are read at their exact places, after a change too", async ({ onTestFinished }) => {
  const server = await startServer({ maxSkip: 10 });
  onTestFinished(server.close);
  const container = await server.newContainer();
  const add = (numbers: number[]) =>
    server.request(
      "mutation ($container: ID!, $changes: [Change!]!) { commit(container: $container, changes: $changes) { revision } }",
      {
        container,
        changes: numbers.map((n) => ({ op: "CREATE", collection: "items", set: { n } })),
      },
    );
  const api = { request: (operation, variables) => server.request(String(operation), variables) };
  const read = createWindowReader(api, { container, collection: "items", sort: [{ field: "n" }] }, 10);
  async function numbersAt(start: number, end: number, revision: number) {
    const { records, count } = await read({ start, end, revision });
    return [records.map(({ data }) => data.n), count];
  }

  await add(Array.from({ length: 35 }, (_, n) => n));
  expect(await numbersAt(28, 32, 1)).toEqual([[28, 29, 30, 31], 35]);
  expect(await numbersAt(10, 12, 1)).toEqual([[10, 11], 35]);
  expect(await numbersAt(33, 40, 1)).toEqual([[33, 34], 35]);
  await add([-1]);
  expect(await numbersAt(50, 60, 2)).toEqual([[], 36]);
  expect(await numbersAt(30, 32, 2)).toEqual([[29, 30], 36]);
});
