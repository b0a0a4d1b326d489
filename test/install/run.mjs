// `npm run check:install`: installs the package outside the checkout, from its tarball and from git, and uses it.
// Usage: node test/install/run.mjs [tarball] [git]. Git installs the last commit, not the working tree.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { fromRoot, ROOT } from "../../scripts/layout.mjs";
import { launchBrowser } from "../support/chromium.mjs";
import { freePort } from "../support/free-port.mjs";

const KEY = "install-check-0123456789abcdef";
const work = mkdtempSync(join(tmpdir(), "tidemark-install-"));
const versionIn = (directory) => JSON.parse(readFileSync(join(directory, "package.json"), "utf8")).version;
const version = versionIn(ROOT);

// `npm run` passes on this project's own settings, which a user would not have.
const inherited = Object.entries(process.env).filter(([name]) => !/^(npm_|TIDEMARK_)/.test(name));
const env = { ...Object.fromEntries(inherited), TIDEMARK_ADMIN_KEY: KEY };

async function run(cwd, command, ...args) {
  const { stdout, stderr } = await promisify(execFile)(command, args, { cwd, env, maxBuffer: 1 << 26 }).catch(
    (error) => {
      throw new Error(`${error.message}\n${error.stdout}`);
    },
  );
  return stdout + stderr;
}

/** A user's install fetches a prebuilt SQLite. The checkout's stands in for it, which saves compiling it three times. */
async function offerPrebuiltSqlite() {
  const sqlite = fromRoot("node_modules/better-sqlite3");
  const { platform, arch, versions } = process;
  const name = `better-sqlite3-v${versionIn(sqlite)}-node-v${versions.modules}-${platform}-${arch}.tar.gz`;
  await run(sqlite, "tar", "-czf", join(work, name), "build/Release/better_sqlite3.node");
  env.npm_config_better_sqlite3_local_prebuilds = work;
}

async function newProject(name, spec) {
  const project = join(work, name);
  mkdirSync(project);
  writeFileSync(join(project, "package.json"), JSON.stringify({ name: "app", private: true }));
  for (const file of ["app.mjs", "types.mts"]) cpSync(fromRoot("test/install", file), join(project, file));
  const output = await run(project, "npm", "install", spec);
  console.log(output.trim());
  assert.doesNotMatch(output, /EBADENGINE/, "the install warned about this version of Node");
  return project;
}

/** Where npm's policy has kept SQLite from being built, does what the server says to do. */
async function serve(project, mayRepair = true) {
  const port = await freePort();
  const server = spawn(join(project, "node_modules/.bin/tidemark"), ["serve", "--port", `${port}`], {
    cwd: project,
    env,
  });
  let output = "";
  for (const stream of [server.stdout, server.stderr]) {
    stream.on("data", (text) => {
      output += text;
    });
  }
  const closed = once(server, "close");
  const url = `http://127.0.0.1:${port}`;
  while (server.exitCode === null && server.signalCode === null) {
    if ((await fetch(`${url}/health`).catch(() => undefined))?.ok) return { url, server, closed };
    await sleep(100);
  }
  await closed;
  const advice = /Build it with: (.+)/.exec(output)?.[1];
  assert.ok(advice && mayRepair, `the server did not start:\n${output}`);
  console.log(`Following the server's advice: ${advice}`);
  await run(project, "sh", "-c", advice);
  return serve(project, false);
}

async function checkPages(url) {
  const browser = await launchBrowser();
  try {
    for (const [path, selector] of [
      ["/", "input"],
      ["/graphql", ".graphiql-container"],
    ]) {
      const page = await browser.newPage();
      const faults = [];
      page.on("pageerror", (error) => faults.push(error.message));
      page.on("requestfailed", (request) => faults.push(`could not load ${request.url()}`));
      await page.goto(url + path);
      await page.waitForSelector(selector, { timeout: 120_000 });
      assert.deepEqual(faults, [], path);
    }
  } finally {
    await browser.close();
  }
}

async function checkTypes(project) {
  const options = ["--noEmit", "--strict", "--module", "nodenext", "--target", "es2023", "--types", "node"];
  const typeRoots = ["--typeRoots", fromRoot("node_modules/@types")];
  await run(
    project,
    process.execPath,
    fromRoot("node_modules/typescript/bin/tsc"),
    ...options,
    ...typeRoots,
    "types.mts",
  );
}

async function checkDeploy(project, url) {
  const definition = `import { defineApp } from "tidemark/schema";
    const aliases: string[] = ["~notes"];
    export default defineApp({ version: 1, templates: { personal: { aliases } } });`;
  writeFileSync(join(project, "tidemark.config.ts"), definition);
  assert.match(await run(project, "npx", "tidemark", "deploy", "--url", url), /Deployed version 1/);
}

async function check(name, spec, alsoWith) {
  console.log(`\nInstalling from ${name}.`);
  const project = await newProject(name, spec);
  const { url, server, closed } = await serve(project);
  try {
    writeFileSync(join(project, "products.csv"), "id,name\n1,Imported\n");
    await run(project, "npx", "tidemark", "import", "shop", "products", "products.csv", "--create", "--url", url);
    assert.equal(
      await run(project, process.execPath, "app.mjs", "tidemark", url, KEY),
      "Imported, Made with tidemark\n",
    );
    await checkDeploy(project, url);
    await checkPages(url);
    await checkTypes(project);
    await alsoWith?.(url);
  } finally {
    server.kill("SIGTERM");
  }
  assert.deepEqual(await closed, [0, null], "the server did not stop cleanly");
  console.log(`The command, server, console, GraphiQL, client and types work from ${name}.`);
}

async function checkClientPackage(url) {
  await run(ROOT, process.execPath, "scripts/pack-client.mjs", work);
  const project = await newProject("client", join(work, `tidemark-client-${version}.tgz`));
  // `graphql` comes as a peer of graphql-ws, and reaches no bundle.
  for (const name of ["graphql-yoga", "better-sqlite3", "@prisma", "pg"]) {
    assert.ok(!existsSync(join(project, "node_modules", name)), `the client's package brought in ${name}`);
  }
  assert.match(
    await run(project, process.execPath, "app.mjs", "tidemark-client", url, KEY),
    /Imported.*tidemark-client/,
  );
  const renamed = await newProject("renamed", `tidemark@file:${join(work, `tidemark-client-${version}.tgz`)}`);
  const imports = ["client", "client/files", "auth", "schema"].map((path) => `await import("tidemark/${path}");`);
  await run(renamed, process.execPath, "--input-type=module", "--eval", imports.join(""));
}

const wanted = process.argv.length > 2 ? process.argv.slice(2) : ["tarball", "git"];
try {
  await offerPrebuiltSqlite();
  if (wanted.includes("tarball")) {
    await run(ROOT, "npm", "pack", "--pack-destination", work);
    await check("tarball", join(work, `tidemark-${version}.tgz`), checkClientPackage);
  }
  if (wanted.includes("git")) {
    const commit = (await run(ROOT, "git", "rev-parse", "HEAD")).trim();
    await check("git", `git+${pathToFileURL(ROOT)}#${commit}`);
  }
} finally {
  rmSync(work, { recursive: true, force: true });
}
