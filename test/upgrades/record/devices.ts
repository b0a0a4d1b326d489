// What devices hold: an IndexedDB store, a synced folder and an RxDB checkpoint, with the server that they synced with.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { launchBrowser } from "../../support/chromium.mjs";
import { servePage } from "../../support/page-server.mjs";
import { replicateTodos, syncFolder } from "../devices.ts";
import { ADMIN_KEY, send, writeCompressed, writeJson } from "../fixture.ts";
import { SIXTY_YEARS } from "./populate.ts";
import { startOn } from "./store.ts";

declare const fixture;

const commit = (url: string, container: string, ...changes: object[]) =>
  send(url, {
    query:
      "mutation ($container: ID!, $changes: [Change!]!) { commit(container: $container, changes: $changes) { revision } }",
    variables: { container, changes: changes.map((change) => ({ collection: "todos", ...change })) },
  });

async function recordIndexedDb(url: string, token: string, target: string) {
  const [site, browser] = await Promise.all([servePage(new URL("../page.ts", import.meta.url)), launchBrowser()]);
  try {
    const page = await browser.newPage();
    await page.goto(site.url);
    await page.evaluate(([given, user]) => fixture.queueEdits(given, user), [url, token]);
    writeJson(join(target, "indexed-db.json"), await page.evaluate(() => fixture.dumpDatabases()));
  } finally {
    await Promise.all([browser.close(), site.close()]);
  }
}

async function recordFolder(url: string, folder: string, target: string) {
  for (const path of ["docs/kept.txt", "docs/edited.txt", "docs/deleted.txt", "private/diary.txt"]) {
    mkdirSync(join(folder, path, ".."), { recursive: true });
    writeFileSync(join(folder, path), `The text of ${path}.\n`);
  }
  await syncFolder(url, folder, "--off", "private");
  cpSync(folder, join(target, "folder"), { recursive: true, filter: (path) => !path.endsWith(".tidemark") });
  mkdirSync(join(target, "folder/.tidemark"));
  writeCompressed(join(target, "folder/.tidemark/state.db"), readFileSync(join(folder, ".tidemark/state.db")));
}

async function recordRxdb(url: string, target: string) {
  await commit(url, "rxdb", { op: "CREATE", id: "before", set: { title: "Before the checkpoint" } });
  const { replication, close } = await replicateTodos(url);
  const { checkpoint } = await replication.pull.handler(undefined, 10);
  await close();
  await commit(url, "rxdb", { op: "CREATE", id: "after", set: { title: "After the checkpoint" } });
  writeJson(join(target, "rxdb.json"), { identifier: replication.replicationIdentifier, checkpoint });
}

export async function recordDevices(target: string, scratch: string) {
  const data = join(scratch, "store");
  const server = await startOn({ data });
  const keep = `syncSettings: { tombstoneTtlSeconds: ${SIXTY_YEARS} }`;
  const { createToken } = await send(server.url, {
    key: ADMIN_KEY,
    query: `mutation {
      rxdb: createContainer(input: { alias: "rxdb", ${keep} }) { id }
      folder: createContainer(input: { alias: "folder", kind: FILES, ${keep} }) { id }
      createToken(input: { subject: "writer", ttlSeconds: ${SIXTY_YEARS} }) { token }
    }`,
  });
  writeJson(join(target, "user.json"), createToken);
  await recordIndexedDb(server.url, createToken.token, target);
  await recordFolder(server.url, join(scratch, "folder"), target);
  await recordRxdb(server.url, target);
  await server.close();
  cpSync(join(data, "blocks"), join(target, "store/blocks"), { recursive: true });
  writeCompressed(join(target, "store/tidemark.db"), readFileSync(join(data, "tidemark.db")));
}
