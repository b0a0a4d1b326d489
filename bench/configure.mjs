// The CPU time of configuring 1,000 collections one by one, as a multiple of that of 100. In proportion it is 10.
//   node bench/configure.mjs [--quick]
import { randomBytes } from "node:crypto";
import { createServer } from "../dist/server/index.js";

const CONFIGURE = `mutation ($container: ID!, $collection: String!, $input: CollectionInput!) {
  configureCollection(container: $container, collection: $collection, input: $input) { name }
}`;
const INPUTS = {
  "a merge rule": { mergeRules: [{ field: "tags", rule: "SET" }] },
  "a schema, a unique index and a row rule": {
    schema: { properties: { n: { type: "number" } } },
    indexes: [{ fields: ["n"], unique: true }],
    rowRules: [{ allow: "OWNER" }],
  },
};

const adminKey = randomBytes(24).toString("hex");
const server = await createServer({ port: 0, inMemory: true, adminKey, logLevel: "error" });

async function request(query, variables) {
  const headers = { authorization: `Bearer ${adminKey}`, "content-type": "application/json" };
  const body = JSON.stringify({ query, variables });
  const { data, errors } = await (await fetch(`${server.url}/graphql`, { method: "POST", headers, body })).json();
  if (errors) throw new Error(errors[0].message);
  return data;
}

async function cpuMs(count, input) {
  const container = (await request("mutation { createContainer(input: {}) { id } }")).createContainer.id;
  const before = process.cpuUsage();
  for (let n = 0; n < count; n++) await request(CONFIGURE, { container, collection: `collection${n}`, input });
  const { user, system } = process.cpuUsage(before);
  return Math.round((user + system) / 1000);
}

for (const [name, input] of Object.entries(INPUTS).slice(0, process.argv.includes("--quick") ? 1 : undefined)) {
  // Unmeasured, so that compiling the code does not make the smaller figure look large.
  await cpuMs(200, input);
  const [few, many] = [await cpuMs(100, input), await cpuMs(1000, input)];
  console.log(`${name}: 100 in ${few} ms, 1,000 in ${many} ms, ${(many / few).toFixed(1)} times`);
}
await server.close();
