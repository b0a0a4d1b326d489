// The load generator: one workload against one fresh server. Started by run-trial.mjs.
import { workloads } from "../workloads/index.mjs";
import { peakRssMiB } from "./memory.mjs";

const [driverUrl, workload, dir] = process.argv.slice(2);

const finish = (outcome) => process.send(outcome);
process.on("disconnect", () => process.exit());
process.on("uncaughtException", (error) => finish({ error: String(error?.message ?? error).slice(0, 300) }));

const driver = await import(driverUrl);
const server = await driver.start({ dir });
const clients = [];
async function connect(options) {
  const client = await driver.connect(server, options);
  clients.push(client);
  return client;
}
const metrics = await workloads[workload].run(connect, { driverUrl, server });
const outcome = { metrics, peakRssMiB: Math.max(...(server.pids ?? [server.pid]).map(peakRssMiB)) };
await Promise.all(clients.map((client) => client.close()));
await server.stop();
finish(outcome);
