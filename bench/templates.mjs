// What a template costs: writes under one against writes without, and a deploy over many containers against few.
//   node bench/templates.mjs [--quick] [--database-url URL]
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { z } from "zod";
import { declareApp } from "../dist/core/definition/deploy/declare.js";
import { dataOf } from "./lib/graphql.mjs";
import { httpClient } from "./lib/http-client.mjs";
import { median, perSecondSince } from "./lib/stats.mjs";
import { format, table } from "./lib/table.mjs";
import { startTidemark } from "./lib/tidemark-server.mjs";

const { values: flags } = parseArgs({ options: { quick: { type: "boolean" }, "database-url": { type: "string" } } });
const SIZES = [100, flags.quick ? 2000 : 100_000];
const DEPLOYS = flags.quick ? 5 : 15;
const ROUNDS = flags.quick ? 3 : 9;
const WRITERS = 64;
const WRITES = flags.quick ? 15 : 150;
const NOTE = "Some words of a note. ".repeat(12);

const dir = mkdtempSync(join(tmpdir(), "tidemark-bench-"));
const databaseUrl = flags["database-url"];
const server = await startTidemark({ dir, args: databaseUrl ? ["--database-url", databaseUrl] : [] });
const connections = [];

function connect(credential) {
  const http = httpClient(server.url, { authorization: `Bearer ${credential}`, "x-app-version": "1" });
  connections.push(http);
  return async (query, variables) => Object.values(dataOf(await http.post("/graphql", { query, variables })))[0];
}

async function newApp() {
  const { secret } = await connect(server.adminKey)('mutation { createApp(name: "Bench") { secret } }');
  return { secret, call: connect(secret) };
}

/** Resolves to the milliseconds that the server took. */
async function deploy(app, indexes = []) {
  const schema = z.object({
    title: z.string(),
    n: z.number(),
    note: z.string(),
    tags: z.array(z.string()).default([]),
  });
  const collections = { notes: { schema, mergeRules: { tags: "SET" }, indexes } };
  const templates = { team: { aliases: ["team-*"], collections } };
  const { declarations } = await declareApp({ version: 1, templates });
  const start = performance.now();
  const { applied } = await app.call("mutation ($d: JSON!) { deploy(declarations: $d, confirmed: true) { applied } }", {
    d: declarations,
  });
  assert.ok(applied);
  return performance.now() - start;
}

async function measureWrites() {
  const app = await newApp();
  await deploy(app);
  const { token } = await app.call('mutation { createToken(input: { subject: "alice" }) { token } }');
  const writers = Array.from({ length: WRITERS }, () => connect(token));
  const create =
    'mutation ($c: ID!, $data: JSON!) { createRecord(container: $c, collection: "notes", data: $data) { record { id } } }';
  const rates = { without: [], under: [] };
  // The first round only warms up.
  for (let round = 0; round <= ROUNDS; round++) {
    for (const name of round % 2 ? ["without", "under"] : ["under", "without"]) {
      const input = name === "under" ? { template: "team" } : {};
      const { id: c, template } = await writers[0](
        "mutation ($input: CreateContainerInput!) { createContainer(input: $input) { id template } }",
        { input },
      );
      assert.equal(template, input.template ?? null);
      const start = performance.now();
      await Promise.all(
        writers.map(async (write) => {
          for (let n = 0; n < WRITES; n++)
            await write(create, { c, data: { title: `Note ${n}`, n, note: NOTE, tags: ["a"] } });
        }),
      );
      if (round > 0) rates[name].push(perSecondSince(start, WRITERS * WRITES));
      const { count } = await app.call('query ($c: ID!) { records(container: $c, collection: "notes") { count } }', {
        c,
      });
      assert.equal(count, WRITERS * WRITES);
    }
  }
  return { without: median(rates.without), under: median(rates.under) };
}

async function appWithContainers(size) {
  const app = await newApp();
  await deploy(app);
  let made = 0;
  const makers = Array.from({ length: 16 }, () => connect(app.secret));
  await Promise.all(
    makers.map(async (call) => {
      while (made < size)
        await call("mutation ($alias: String) { createContainer(input: { alias: $alias }) { id } }", {
          alias: `team-${made++}`,
        });
    }),
  );
  return { app, times: [] };
}

async function measureDeploys() {
  const cases = [];
  for (const size of SIZES) cases.push(await appWithContainers(size));
  for (let round = 0; round < DEPLOYS; round++) {
    for (const { app, times } of cases) {
      const fields = [round % 2 ? "n" : "title"];
      times.push(await deploy(app, [{ fields }]));
      const { collections } = await app.call(
        '{ container(container: "team-99") { collections { indexes { fields } } } }',
      );
      assert.deepEqual(collections, [{ indexes: [{ fields }] }]);
      // One app's background work must not be timed as the other's deploy.
      while ((await app.call("{ deployment { catchingUp } }")).catchingUp) await sleep(50);
    }
  }
  return cases.map(({ times }) => median(times));
}

try {
  const { without, under } = await measureWrites();
  const [few, many] = await measureDeploys();
  const verdict = (ratio, isMet) => `${ratio.toFixed(2)}${isMet ? "" : " (missed)"}`;
  console.log(
    table([
      ["Measure", "Baseline", "Measured", "Ratio", "Target"],
      [
        "Writes a second, without a template and under one",
        format(without),
        format(under),
        verdict(under / without, under / without >= 0.85),
        "0.85 or more",
      ],
      [
        `A deploy's ms, over ${SIZES.join(" and ")} containers`,
        format(few),
        format(many),
        verdict(many / few, many / few <= 2),
        "2 or less",
      ],
    ]),
  );
} finally {
  for (const http of connections) http.close();
  await server.stop();
  rmSync(dir, { recursive: true, force: true });
}
