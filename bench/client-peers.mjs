// Tidemark's client beside PouchDB's and Triplit's, each with its own server and its storage on disk.
// Usage: node bench/client-peers.mjs [--quick] [--runs N] [--only node|chromium]
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { launchWithProfile } from "../test/support/chromium.mjs";
import { servePage } from "../test/support/page-server.mjs";
import { makeRecord, makeRecords, verify } from "./lib/records.mjs";
import { median } from "./lib/stats.mjs";
import { SYSTEMS } from "./lib/systems.mjs";
import { format, table } from "./lib/table.mjs";
import { installPeers } from "./peers/install.mjs";
import { writeInBatches } from "./workloads/setup.mjs";

const { values: flags } = parseArgs({
  options: { quick: { type: "boolean" }, runs: { type: "string", default: "1" }, only: { type: "string" } },
});
const [RECORDS, EDITS] = flags.quick ? [2_000, 200] : [100_000, 10_000];
const NAMES = ["tidemark", "pouchdb", "triplit"];
const TARGET = 3;
const PHASE_TIMEOUT_MS = 900_000;
const LABELS = {
  firstSync: `first sync of ${format(RECORDS)}`,
  startUp: "start-up to the first 100",
  drain: `draining ${format(EDITS)} edits`,
};

async function inNode(dir, request) {
  // Triplit needs the standard WebSocket, which Node 20 has only behind a flag.
  const execArgv = globalThis.WebSocket ? [] : ["--experimental-websocket", "--no-warnings"];
  const options = { cwd: dir, execArgv, timeout: PHASE_TIMEOUT_MS };
  const device = fork(new URL("peers/clients/in-node.mjs", import.meta.url), options);
  let answer;
  device.once("message", (message) => {
    answer = message;
  });
  device.send(request);
  const [code, signal] = await once(device, "close");
  if (answer === undefined) throw new Error(`the device exited early (${signal ?? code})`);
  return answer;
}

let site;
async function inChromium(dir, request) {
  site ??= await servePage(new URL("peers/clients/in-browser.mjs", import.meta.url));
  const browser = await launchWithProfile(dir);
  const timer = setTimeout(() => browser.close(), PHASE_TIMEOUT_MS);
  try {
    const page = await browser.newPage();
    await page.goto(site.url);
    return await page.evaluate((text) => globalThis.runPhase(text), request);
  } finally {
    clearTimeout(timer);
    await browser.close();
  }
}

async function trial(system, onDevice) {
  const dir = mkdtempSync(join(tmpdir(), "tidemark-bench-"));
  for (const part of ["server", "device"]) mkdirSync(join(dir, part));
  const driver = await import(SYSTEMS[system].driverUrl);
  const server = await driver.start({ dir: join(dir, "server"), cors: true });
  const direct = await driver.connect(server);
  const run = async (phase, edits) =>
    JSON.parse(await onDevice(join(dir, "device"), JSON.stringify({ system, phase, server, edits })));
  try {
    const records = makeRecords(RECORDS);
    await writeInBatches(direct, records);
    const firstSync = await run("firstSync");
    const startUp = await run("startUp");
    verify(startUp.first, records.slice(0, 100));
    verify(startUp.all, records);

    const edits = Array.from({ length: EDITS }, (_, index) => makeRecord(index, 2));
    const drain = await run("drain", edits);
    verify((await direct.fullSync()).records, [...edits, ...records.slice(EDITS)]);
    return { firstSync: firstSync.ms, startUp: startUp.ms, drain: drain.ms };
  } finally {
    await direct.close();
    await server.stop();
    rmSync(dir, { recursive: true, force: true });
  }
}

function row(label, times) {
  const ratio = Math.min(...times.slice(1)) / times[0];
  const verdict = `${format(ratio)}× (≥ ${TARGET}: ${ratio >= TARGET ? "met" : "**missed**"})`;
  return [
    label,
    ...[...times, ratio].map((value, at) =>
      Number.isNaN(value) ? "FAILED" : at < times.length ? format(value) : verdict,
    ),
  ];
}

await installPeers();
const rows = [["Milliseconds", ...NAMES, "Speed against the faster peer"]];
for (const [place, onDevice] of Object.entries({ node: inNode, chromium: inChromium })) {
  if (flags.only && flags.only !== place) continue;
  const trials = NAMES.map(() => []);
  for (let run = 0; run < Number(flags.runs); run++) {
    for (const at of NAMES.map((_, i) => (i + run) % NAMES.length)) {
      const result = await trial(NAMES[at], onDevice).catch((error) => {
        process.exitCode = 1;
        return { error: error.message };
      });
      console.error(`${place} ${NAMES[at]}: ${JSON.stringify(result)}`);
      trials[at].push(result);
    }
  }
  for (const [phase, label] of Object.entries(LABELS)) {
    const times = trials.map((own) =>
      own.some(({ error }) => error) ? Number.NaN : median(own.map((each) => each[phase])),
    );
    rows.push(row(`${place}: ${label}`, times));
  }
}
await site?.close();
console.log(table(rows));
console.log("\nTidemark waits for the disk on the device and on the server. The peers, by their defaults, do not.");
