// The load generator: one workload against one fresh server. Started by run-trial.mjs.
import { readFileSync } from "node:fs";
import { workloads } from "../workloads/index.mjs";

const [driverUrl, workload, dir] = process.argv.slice(2);

/** The kernel's high-water mark of resident memory, for the largest of the servers; null where there is no /proc. */
function peakRssMiB(pids) {
  if (process.platform !== "linux") return null;
  const kib = pids.map((pid) => Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]));
  return Math.round(Math.max(...kib) / 1024);
}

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
const outcome = { metrics, peakRssMiB: peakRssMiB(server.pids ?? [server.pid]) };
await Promise.all(clients.map((client) => client.close()));
await server.stop();
finish(outcome);
