// `tidemark import` and `tidemark export` at two sizes: their rate, and the peak memory of the command and the server.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createReadStream, createWriteStream, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { pipeline } from "node:stream/promises";
import { peakRssMiB } from "./lib/memory.mjs";
import { makeRecord, verify } from "./lib/records.mjs";
import { perSecondSince } from "./lib/stats.mjs";
import { format, table } from "./lib/table.mjs";
import { CLI, startTidemark } from "./lib/tidemark-server.mjs";

const SIZES = process.argv.includes("--quick") ? [5_000, 50_000] : [100_000, 1_000_000];
const MOST_GROWTH = 1.5;

const FORMATS = {
  csv: { header: `${Object.keys(makeRecord(0))}\n`, line: (record) => `${Object.values(record)}\n` },
  ndjson: { header: "", line: (record) => `${JSON.stringify(record)}\n` },
};

function* fileText({ header, line }, count) {
  yield header;
  for (let first = 0; first < count; first += 1000) {
    yield Array.from({ length: 1000 }, (_, i) => line(makeRecord(first + i))).join("");
  }
}

async function measure(server, args, count) {
  const env = { ...process.env, TIDEMARK_URL: server.url, TIDEMARK_KEY: server.adminKey };
  const start = performance.now();
  const child = spawn(process.execPath, [CLI, ...args], { env, stdio: "inherit" });
  let peak = 0;
  const sampler = setInterval(() => {
    peak = peakRssMiB(child.pid) || peak;
  }, 20);
  const [code] = await once(child, "exit");
  clearInterval(sampler);
  if (code !== 0) throw new Error(`tidemark ${args[0]} exited with ${code}`);
  return { rate: perSecondSince(start, count), peak };
}

async function checkExport(path, count) {
  let index = 0;
  for await (const line of createInterface({ input: createReadStream(path) }))
    verify([JSON.parse(line)], [makeRecord(index++)]);
  if (index !== count) throw new Error(`expected ${count} exported records, got ${index}`);
}

async function trial(name, count) {
  const dir = mkdtempSync(join(tmpdir(), "tidemark-bench-"));
  const server = await startTidemark({ dir: join(dir, "data") });
  try {
    const [input, output] = [join(dir, `in.${name}`), join(dir, "out.ndjson")];
    await pipeline(fileText(FORMATS[name], count), createWriteStream(input));
    const imported = await measure(server, ["import", "bench", "records", input, "--create"], count);
    const serverPeak = peakRssMiB(server.pid);
    const exported = await measure(server, ["export", "bench", "records", output], count);
    await checkExport(output, count);
    return {
      "import (rows/s)": imported.rate,
      "import: command's peak (MiB)": imported.peak,
      "import: server's peak (MiB)": serverPeak,
      "export to ndjson (records/s)": exported.rate,
      "export: command's peak (MiB)": exported.peak,
    };
  } finally {
    await server.stop();
    rmSync(dir, { recursive: true, force: true });
  }
}

const rows = [["", ...SIZES.map(format), "Ratio"]];
for (const name of Object.keys(FORMATS)) {
  const [small, large] = [await trial(name, SIZES[0]), await trial(name, SIZES[1])];
  for (const figure of Object.keys(small)) {
    const ratio = large[figure] / small[figure];
    const verdict = /^import.*MiB/.test(figure)
      ? ` (≤ ${MOST_GROWTH}: ${ratio <= MOST_GROWTH ? "met" : "**missed**"})`
      : "";
    rows.push([`${name} ${figure}`, format(small[figure]), format(large[figure]), `${format(ratio)}×${verdict}`]);
  }
}
console.log(table(rows));
