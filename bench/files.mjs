// `tidemark sync --once` beside rsync, both over loopback. Times are of the whole command, start-up included.
import assert from "node:assert/strict";
import { execFile, spawn, spawnSync } from "node:child_process";
import { createCipheriv, createHash } from "node:crypto";
import { once } from "node:events";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs, promisify } from "node:util";
import { freePort } from "../test/support/free-port.mjs";
import { median } from "./lib/stats.mjs";
import { format, table } from "./lib/table.mjs";
import { CLI, startTidemark } from "./lib/tidemark-server.mjs";

const MiB = 1024 * 1024;
const { values: options } = parseArgs({
  options: { quick: { type: "boolean" }, runs: { type: "string" }, only: { type: "string" } },
});
const scale = options.quick ? 0.1 : 1;
const runs = Number(options.runs ?? (options.quick ? 1 : 3));
const run = promisify(execFile);
const hasRsync = spawnSync("rsync", ["--version"]).status === 0;
const root = fs.mkdtempSync(join(tmpdir(), "tidemark-bench-files-"));
const peak = { server: 0, command: 0 };
const verdict = (met) => (met ? "met" : "MISSED");

function noiseSource(seed) {
  const cipher = createCipheriv("aes-128-ctr", Buffer.alloc(16, seed), Buffer.alloc(16));
  return (size) => cipher.update(Buffer.alloc(size));
}

function newFolder(name) {
  fs.rmSync(join(root, name), { recursive: true, force: true });
  fs.mkdirSync(join(root, name));
  return join(root, name);
}

function writeSmallFiles(folder, count) {
  const noise = noiseSource(1);
  for (let n = 0; n < count; n++) {
    const path = join(folder, `folder-${Math.floor(n / 100)}`, `file-${n}.dat`);
    if (n % 100 === 0) fs.mkdirSync(dirname(path));
    fs.writeFileSync(path, noise(500 + ((n * 7919) % 7500)));
  }
}

function writeLargeFile(path, size) {
  const noise = noiseSource(2);
  for (let left = size; left > 0; left -= 8 * MiB) fs.appendFileSync(path, noise(Math.min(left, 8 * MiB)));
}

async function digestOf(folder) {
  const hash = createHash("sha256");
  for (const path of fs.readdirSync(folder, { recursive: true }).sort()) {
    if (path.startsWith(".tidemark")) continue;
    const stats = fs.statSync(join(folder, path));
    hash.update(path);
    if (stats.size > MiB) await pipeline(fs.createReadStream(join(folder, path)), hash, { end: false });
    else if (stats.isFile()) hash.update(fs.readFileSync(join(folder, path)));
  }
  return hash.digest("hex");
}

/** Earlier writes are flushed first, so that no trial pays for another's. */
async function timed(work) {
  await run("sync", ["-f", root]).catch(() => undefined);
  const start = performance.now();
  const result = await work();
  return { ...result, ms: performance.now() - start };
}

// Not getrusage, whose peak starts from that of the process that forked.
const REPORT_MEMORY = `data:text/javascript,import fs from "node:fs"; const status = "/proc/self/status";
  process.on("exit", () => fs.existsSync(status) && console.error(fs.readFileSync(status, "utf8")))`;
const peakIn = (status) => Number(/VmHWM:\s*(\d+)/.exec(status)?.[1]) * 1024;

function sync(server, folder) {
  const args = [CLI, "sync", folder, "bench", "--once", "--json", "--url", server.url, "--key", server.adminKey];
  const nodeArgs = process.env.BENCH_NODE_ARGS?.split(" ") ?? [];
  return timed(async () => {
    const { stdout, stderr } = await run(process.execPath, [...nodeArgs, "--import", REPORT_MEMORY, ...args]);
    peak.command = Math.max(peak.command, peakIn(stderr));
    return JSON.parse(stdout);
  });
}

async function withServer(work) {
  const server = await startTidemark({ dir: newFolder("data") });
  try {
    const result = await work(server);
    const status = await fs.promises.readFile(`/proc/${server.pid}/status`, "utf8").catch(() => "");
    peak.server = Math.max(peak.server, peakIn(status));
    return result;
  } finally {
    await server.stop();
  }
}

async function startRsync() {
  const port = await freePort();
  const config = join(root, "rsyncd.conf");
  const asRoot = process.getuid?.() === 0 ? "uid = 0\ngid = 0\n" : "";
  const module = `[peer]\npath = ${join(root, "peer")}\nread only = no\n`;
  fs.writeFileSync(config, `use chroot = no\nreverse lookup = no\nlog file = ${config}.log\n${asRoot}${module}`);
  const args = ["--daemon", "--no-detach", "--address=127.0.0.1", `--port=${port}`, `--config=${config}`];
  const daemon = spawn("rsync", args, { stdio: "ignore" });
  const exited = once(daemon, "exit");
  const url = `rsync://127.0.0.1:${port}/`;
  while (spawnSync("rsync", [url]).status !== 0) {
    assert.equal(daemon.exitCode, null, "the rsync daemon exited");
    await sleep(50);
  }
  return { url: `${url}peer/`, stop: () => daemon.kill() && exited };
}

function peersOf(rsync) {
  if (!rsync) return { "plain copy": (from) => fs.promises.cp(from, join(root, "peer"), { recursive: true }) };
  const send =
    (...flags) =>
    (from) =>
      run("rsync", ["-a", "--exclude=.tidemark", ...flags, `${from}/`, rsync.url]);
  const canFsync = spawnSync("rsync", ["--help"]).stdout.includes("--fsync");
  return { rsync: send(), ...(canFsync && { "rsync --fsync": send("--fsync") }) };
}

async function firstSync(name, fill, peers) {
  const source = newFolder("source");
  fill(source);
  const expected = await digestOf(source);
  const times = { up: [], down: [], ...Object.fromEntries(Object.keys(peers).map((peer) => [peer, []])) };
  for (let turn = 0; turn < runs; turn++) {
    for (const [peer, send] of Object.entries(peers)) {
      const target = newFolder("peer");
      times[peer].push((await timed(() => send(source))).ms);
      assert.equal(await digestOf(target), expected);
    }
    newFolder("peer");
    fs.rmSync(join(source, ".tidemark"), { recursive: true, force: true });
    await withServer(async (server) => {
      times.up.push((await sync(server, source)).ms);
      const copy = newFolder("copy");
      times.down.push((await sync(server, copy)).ms);
      assert.equal(await digestOf(copy), expected);
      newFolder("copy");
    });
  }
  const ms = (key) => median(times[key]);
  return Object.entries({ up: "upload", down: "download" }).flatMap(([key, direction]) =>
    Object.keys(peers).map((peer) => {
      const ratio = ms(key) / ms(peer);
      return [
        `${name}, ${direction}`,
        peer,
        format(ms(key)),
        format(ms(peer)),
        `${format(ratio)}×`,
        verdict(ratio <= 2),
      ];
    }),
  );
}

/** Always at full size, since the target is a share of this size. */
function edits() {
  const size = 100 * MiB;
  const [source, copy] = [newFolder("source"), newFolder("copy")];
  const at = (name) => join(source, name);
  writeLargeFile(at("file"), size);
  const insert = () => {
    const bytes = fs.readFileSync(at("file"));
    fs.writeFileSync(at("file"), Buffer.concat([bytes.subarray(0, size / 2), Buffer.of(1), bytes.subarray(size / 2)]));
  };
  // No content: a block list and a commit are far less than the smallest block.
  const steps = [
    ["insert one byte", insert, "under 2%", size * 0.02],
    ["second copy", () => fs.copyFileSync(at("file"), at("second")), "no content", 128 * 1024],
    ["rename", () => fs.renameSync(at("file"), at("renamed")), "no content", 128 * 1024],
  ];
  return withServer(async (server) => {
    for (const folder of [source, copy]) await sync(server, folder);
    const rows = [];
    for (const [name, edit, target, most] of steps) {
      edit();
      const bytes = [(await sync(server, source)).sentBytes, (await sync(server, copy)).receivedBytes];
      assert.equal(await digestOf(copy), await digestOf(source));
      const cells = bytes.map((count) => `${format(count)} (${format((100 * count) / size)}%)`);
      rows.push([name, ...cells, `${target}: ${verdict(Math.max(...bytes) < most)}`]);
    }
    return rows;
  });
}

const wanted = (part) => (options.only ?? part) === part;
newFolder("peer");
const rsync = hasRsync ? await startRsync() : undefined;
try {
  const [count, mebibytes] = [10_000 * scale, Math.round(1024 * scale)];
  const rows = [["First sync", "Peer", "Tidemark, ms", "Peer, ms", "Ratio", "Within 2×"]];
  const fillSmall = (folder) => writeSmallFiles(folder, count);
  const fillLarge = (folder) => writeLargeFile(join(folder, "large"), mebibytes * MiB);
  if (wanted("small")) rows.push(...(await firstSync(`${format(count)} small files`, fillSmall, peersOf(rsync))));
  if (wanted("large")) rows.push(...(await firstSync(`one file of ${mebibytes} MiB`, fillLarge, peersOf(rsync))));
  console.log(`${table(rows)}\n\nTidemark's writes are durable when it ends; rsync's only with --fsync.\n`);
  if (wanted("edits")) {
    console.log(
      `${table([["100 MiB file", "Bytes sent", "Bytes received elsewhere", "Target"], ...(await edits())])}\n`,
    );
  }
  const memory = Object.entries(peak).filter(([, bytes]) => bytes > 0);
  const cells = memory.map(([name, bytes]) => [name, format(bytes / 1e6), verdict(bytes < 300e6)]);
  console.log(table([["Peak memory", "MB", "Under 300"], ...cells]));
} finally {
  await rsync?.stop();
  fs.rmSync(root, { recursive: true, force: true });
}
