// The console's table in Chromium: a large collection against a small one, scrolled while another client writes.
//   node bench/console.mjs [--quick]
import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { launchBrowser } from "../test/support/chromium.mjs";
import { median, percentile } from "./lib/stats.mjs";
import { format, table } from "./lib/table.mjs";
import { startTidemark } from "./lib/tidemark-server.mjs";

const { values: flags } = parseArgs({ options: { quick: { type: "boolean" } } });
const SIZES = [1000, 100_000];
const FRAMES = flags.quick ? 100 : 500;
const JUMPS = flags.quick ? 5 : 15;
const PIXELS_A_FRAME = 60;
const BATCH = 5000;

const idOf = (n) => `r${String(n).padStart(6, "0")}`;
const dir = mkdtempSync(join(tmpdir(), "tidemark-bench-"));
const server = await startTidemark({ dir });
const browser = await launchBrowser();

async function graphql(query, variables) {
  const response = await fetch(`${server.url}/graphql`, {
    method: "POST",
    headers: { authorization: `Bearer ${server.adminKey}`, "content-type": "application/json" },
    body: JSON.stringify({ query, variables }),
  });
  const { data, errors } = await response.json();
  assert.equal(errors, undefined);
  return data;
}

const upsert = (container, records) =>
  graphql(
    "mutation ($container: ID!, $changes: [Change!]!) { commit(container: $container, changes: $changes) { revision } }",
    {
      container,
      changes: records.map(([n, set]) => ({ op: "UPSERT", collection: "items", id: idOf(n), set })),
    },
  );

async function fill(size) {
  const { id } = (await graphql("mutation { createContainer(input: {}) { id } }")).createContainer;
  for (let from = 0; from < size; from += BATCH) {
    const numbers = Array.from({ length: Math.min(BATCH, size - from) }, (_, at) => from + at);
    await upsert(
      id,
      numbers.map((n) => [
        n,
        { title: `Item ${n}`, score: (n * 7919) % size, done: n % 3 === 0, note: `note ${n} `.repeat(20) },
      ]),
    );
  }
  return id;
}

/** In the page: the time between frames while the table scrolls. */
async function scroll({ frames, step }) {
  const grid = document.querySelector(".grid");
  const gaps = [];
  let last = await new Promise(requestAnimationFrame);
  while (gaps.length < frames) {
    grid.scrollTop += step;
    const now = await new Promise(requestAnimationFrame);
    gaps.push(now - last);
    last = now;
  }
  return gaps;
}

/** In the page: the time from jumping to a row, or from sorting, until that row shows the right record. */
async function timeUntilShown({ row, id, sortBy }) {
  const start = performance.now();
  if (sortBy)
    [...document.querySelectorAll(".grid-head button")].find(({ textContent }) => textContent === sortBy).click();
  else document.querySelector(".grid").scrollTop = row * document.querySelector(".grid-head").offsetHeight;
  while (document.querySelector(`[aria-rowindex="${row + 2}"] > *`)?.textContent !== id) {
    if (performance.now() - start > 60_000) throw new Error(`Row ${row} never showed ${id}.`);
    await new Promise(requestAnimationFrame);
  }
  return performance.now() - start;
}

async function measure(container, size) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
  await page.goto(`${server.url}/#key=${server.adminKey}`);
  await page.goto(`${server.url}/#/default/containers/${container}`);
  await page.getByText(idOf(0)).waitFor();

  let writing = true;
  const writer = (async () => {
    for (let n = 0; writing; n++)
      await Promise.all([upsert(container, [[n % size, { title: `Edit ${n}` }]]), sleep(100)]);
  })();
  const gaps = await page.evaluate(scroll, { frames: FRAMES, step: PIXELS_A_FRAME });
  writing = false;
  await writer;

  const jumps = [];
  for (let jump = 1; jump <= JUMPS; jump++) {
    const row = Math.floor(((jump * 0.382) % 1) * size);
    jumps.push(await page.evaluate(timeUntilShown, { row, id: idOf(row) }));
  }
  const sort = await page.evaluate(timeUntilShown, { row: 0, id: idOf(0), sortBy: "score" });
  const session = await page.context().newCDPSession(page);
  await session.send("HeapProfiler.collectGarbage");
  const { usedSize } = await session.send("Runtime.getHeapUsage");
  const rows = await page.locator(".grid-row").count();
  await page.close();
  return {
    "Frame while scrolling, median (ms)": median(gaps),
    "Frame while scrolling, p95 (ms)": percentile(gaps, 95),
    "Jump to any row, median (ms)": median(jumps),
    "Sort without an index (ms)": sort,
    "Rows drawn": rows,
    "JavaScript heap (MB)": usedSize / 1e6,
  };
}

try {
  const results = [];
  for (const size of SIZES) results.push(await measure(await fill(size), size));
  const [small, large] = results;
  const lines = Object.keys(small).map((name) => [
    name,
    ...[small[name], large[name], large[name] / small[name]].map(format),
  ]);
  console.log(table([["Console table", ...SIZES.map((size) => `${format(size)} records`), "Ratio"], ...lines]));
} finally {
  await browser.close();
  await server.stop();
  rmSync(dir, { recursive: true, force: true });
}
