import { setTimeout as sleep } from "node:timers/promises";
import S3rver from "s3rver";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { encodeBlockList } from "../../src/core/files/content.ts";
import { encodeFrames } from "../../src/core/files/frames.ts";
import { openBlockStore } from "../../src/server/features/files/blocks/open-store.ts";
import { DATABASES } from "../support/postgres.ts";
import { tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";
import { MiB, newDevice, newFiles, noise, packBytes, sha256, tokenFor } from "./support.ts";

const blockOf = (bytes) => ({ hash: sha256(bytes), size: bytes.length, pieces: [Buffer.from(bytes)] });
const wire = (...blocks) => Buffer.concat(encodeFrames(blocks));
const fileNamed = (id, { contentHash, size }) => ({
  op: "CREATE",
  id,
  set: { parent: "root", name: id, isFolder: false, contentHash, size },
});
const IMPATIENT = { unusedBlockSeconds: 0.001, retiredPackSeconds: 0.001 };

async function serverWith(settings) {
  const server = await startServer(settings);
  onTestFinished(server.close);
  return server;
}

/** Enough turns for lists, then blocks, then packs to go. */
async function collect(server) {
  for (let turn = 0; turn < 4; turn++) await sleep(2).then(() => server.services.files.collect());
}

describe.each(DATABASES)("blocks on %s", (database) => {
  test("an upload in parts resumes, and equals the same bytes put whole", async () => {
    const files = await newFiles(await serverWith({ database }));
    const parts = [noise(200_000, 1), noise(10, 2)];
    const blocks = parts.map(blockOf);
    const missing = async () => (await files.blocks("missing", JSON.stringify(blocks.map(({ hash }) => hash)))).json();
    expect((await files.blocks("upload", wire(...blocks).subarray(0, -1))).status).toBe(400);
    expect(await missing()).toEqual([blocks[1].hash]);
    expect((await files.blocks("lists", encodeBlockList(blocks))).status).toBe(404);
    await files.blocks("upload", wire(blocks[1]));
    const content = await (await files.blocks("lists", encodeBlockList(blocks))).json();
    await files.commit(fileNamed("a", content));
    expect(await files.digest("a")).toBe(sha256(Buffer.concat(parts)));
  });

  test("a block sent without its line is checked like any other", async () => {
    const server = await serverWith({ database });
    const files = await newFiles(server);
    await files.share("bo", "VIEWER");
    const send = async (bytes, hash = sha256(bytes), as = files) => (await as.blocks(`upload/${hash}`, bytes)).status;
    expect({
      otherHash: await send(noise(10), sha256("other")),
      tooLarge: await send(noise(MiB + 1)),
      empty: await send(Buffer.alloc(0)),
      byViewer: await send(noise(10), undefined, files.as(await tokenFor(server, "bo"))),
      largest: await send(noise(MiB)),
    }).toEqual({ otherHash: 400, tooLarge: 400, empty: 400, byViewer: 403, largest: 200 });
    await files.commit(fileNamed("a", { contentHash: sha256(noise(MiB)), size: MiB }));
    expect(await files.digest("a")).toBe(sha256(noise(MiB)));
  });

  test("a file of many gigabytes can be read anywhere, across the parts of its block list", async () => {
    const files = await newFiles(await serverWith({ database }));
    const pair = [noise(MiB, 1), noise(MiB, 2)];
    const blocks = pair.map(blockOf);
    await files.blocks("upload", wire(...blocks));
    const list = encodeBlockList(Array.from({ length: 5000 }, (_, n) => blocks[n % 2]));
    const content = await (await files.blocks("lists", list)).json();
    await files.commit(fileNamed("huge", content));
    expect(await (await files.blocks(`lists/${content.contentHash}`)).text()).toBe(list);
    for (const edge of [1024 * MiB, 4998 * MiB]) {
      const response = await files.http("huge", { headers: { range: `bytes=${edge - 3}-${edge + 2}` } });
      expect(Buffer.from(await response.arrayBuffer())).toEqual(
        Buffer.concat([pair[1].subarray(-3), pair[0].subarray(0, 3)]),
      );
    }
  });

  test("a block that does not match its hash is refused", async () => {
    const files = await newFiles(await serverWith({ database }));
    const response = await files.blocks("upload", wire({ ...blockOf("forged"), hash: sha256("honest") }));
    expect(await response.text()).toContain("do not have that hash");
    await files.put("a", "honest");
    expect(await files.text("a")).toBe("honest");
    for (const route of ["missing", "download", "lists", "upload"]) {
      expect((await files.blocks(route, "nonsense")).status).toBe(400);
    }
  });

  test("knowing a hash gives no access, and does not show that someone has it", async () => {
    const server = await serverWith({ database });
    const [alice, bob] = await Promise.all(
      ["alice", "bob"].map(async (name) => newFiles(server, { dedupe: "SERVER" }, await tokenFor(server, name))),
    );
    const probe = async (small, large, list) => [
      await (await bob.blocks("missing", JSON.stringify([small.contentHash]))).text(),
      await (await bob.blocks("download", JSON.stringify([small.contentHash]))).text(),
      await (await bob.blocks(`lists/${large.contentHash}`)).text(),
      await (await bob.blocks("lists", list)).text(),
      await bob.commit(fileNamed("a", small)).catch(({ message }) => message),
      await bob.commit(fileNamed("a", large)).catch(({ message }) => message),
    ];
    const [small, large] = [await alice.put("small", "secret"), await alice.put("large", noise(MiB))];
    const list = await (await alice.blocks(`lists/${large.contentHash}`)).text();
    const whileStored = await probe(small, large, list);
    expect(whileStored.slice(0, 2)).toEqual([JSON.stringify([small.contentHash]), ""]);
    await server.request("mutation ($id: ID!) { deleteContainer(container: $id) }", { id: alice.id });
    await expect.poll(() => server.services.store.all('SELECT 1 FROM "file_holding"')).toEqual([]);
    await collect(server);
    expect(await probe(small, large, list)).toEqual(whileStored);
    expect(await bob.names()).toEqual([]);
  });

  test.each([
    ["CONTAINER", 3],
    ["APP", 2],
    ["SERVER", 1],
  ])("with dedupe %s, two containers of one app and one of another store %i copies", async (dedupe, copies) => {
    const server = await serverWith({ database, retiredPackSeconds: 0.001 });
    const { secret } = (await server.request('mutation { createApp(name: "other") { secret } }')).createApp;
    const bytes = noise(MiB);
    for (const key of [server.adminKey, server.adminKey, secret]) {
      const files = await newFiles(server, { dedupe }, key);
      await files.put("a", bytes);
      await files.put("b", bytes);
      expect(await files.digest("b")).toBe(sha256(bytes));
    }
    await collect(server);
    await expect.poll(() => Math.round(packBytes(server.settings.data) / MiB)).toBe(copies);
  });

  test("unused blocks are collected, and those that any file uses are kept", async () => {
    const server = await serverWith({ database, ...IMPATIENT });
    const [one, two] = [await newFiles(server), await newFiles(server)];
    const whole = noise(4 * MiB);
    await one.put("whole", whole);
    await two.put("start", whole.subarray(0, MiB));
    await one.blocks("upload", wire(blockOf(noise(MiB, "abandoned"))));
    await one.remove("whole");
    await collect(server);
    expect(packBytes(server.settings.data) / MiB).toBeCloseTo(1, 1);
    expect(await two.digest("start")).toBe(sha256(whole.subarray(0, MiB)));
    await two.put("start", "");
    await collect(server);
    expect(packBytes(server.settings.data)).toBe(0);
    const usage = await server.services.store.all('SELECT "bytes" FROM "file_usage"');
    expect(usage).toEqual([{ bytes: 0 }, { bytes: 0 }]);
  });

  test("an upload's blocks outlive collections until its file is made", async () => {
    const server = await serverWith({ database });
    const files = await newFiles(server);
    await files.blocks("upload", wire(blockOf("waiting")));
    await collect(server);
    await files.commit(fileNamed("a", { contentHash: sha256("waiting"), size: 7 }));
    expect(await files.text("a")).toBe("waiting");
  });

  test("with the collector always running, a write that succeeds can always be read", async () => {
    const server = await serverWith({ database, unusedBlockSeconds: 0.03 });
    const contents = [noise(100, 1), noise(100, 2), noise(600_000, 3)];
    let running = true;
    const collectors = [0, 1].map(async () => {
      while (running) await server.services.files.collect().then(() => sleep(1));
    });
    let read = 0;
    const writer = async (offset) => {
      const files = await newFiles(server);
      for (let turn = 0; turn < 15 || read < 20; turn++) {
        const bytes = contents[(turn + offset) % 3];
        const refusal = await files.put("a", bytes).then(
          () => undefined,
          (error) => error,
        );
        if (refusal) expect(refusal.reason).toBe("NOT_UPLOADED");
        else {
          await sleep(turn * 3);
          expect(await files.digest("a")).toBe(sha256(bytes));
          read++;
        }
      }
    };
    await Promise.all([0, 1, 2].map(writer)).finally(() => (running = false));
    await Promise.all(collectors);
  });
});

describe("block stores", () => {
  const directory = tempDirectory();
  const s3 = new S3rver({ address: "127.0.0.1", port: 0, silent: true, directory, configureBuckets: [{ name: "b" }] });
  const settings = { s3Url: "", s3Region: "us-east-1", s3AccessKeyId: "S3RVER", s3SecretAccessKey: "S3RVER" };
  beforeAll(async () => {
    settings.s3Url = `http://127.0.0.1:${(await s3.run()).port}/b/packs`;
  });
  afterAll(() => s3.close());

  test.each(["directory", "S3"])("the %s store writes, reads ranges and removes", async (kind) => {
    const store = await openBlockStore(kind === "S3" ? settings : { data: tempDirectory() });
    const sink = await store.create("pack1");
    await sink.append([Buffer.from("hello "), Buffer.from("wide ")]);
    await sink.append([Buffer.from("world")]);
    await sink.finish();
    expect(Buffer.from(await store.read("pack1", 6, 10)).toString()).toBe("wide world");
    expect(await store.read("pack1", 6, 11)).toBeUndefined();
    await store.remove("pack1");
    await store.remove("pack1");
    expect(await store.read("pack1", 0, 1)).toBeUndefined();
  });

  test("a server on S3 stores, serves, syncs and collects", async () => {
    const server = await serverWith({ database: DATABASES.at(-1), ...settings, ...IMPATIENT });
    const files = await newFiles(server);
    const bytes = noise(18 * MiB);
    await files.put("big", bytes);
    const device = newDevice(server, files.id);
    await device.sync();
    expect(device.tree()).toEqual({ big: sha256(bytes) });
    const statusOf = async (id) => (await fetch(`${settings.s3Url}/${id}.pack`, { method: "HEAD" })).status;
    const objects = () => server.services.store.all('SELECT "id" FROM "file_pack"');
    const [{ id }] = await objects();
    expect([packBytes(server.settings.data), await statusOf(id)]).toEqual([0, 200]);
    await files.remove("big");
    await collect(server);
    expect([await objects(), await statusOf(id)]).toEqual([[], 404]);
  });

  test("a bucket that does not exist is named, and no file is made", async () => {
    const s3Url = settings.s3Url.replace("/b/", "/absent/");
    const files = await newFiles(await serverWith({ ...settings, s3Url, logLevel: "silent" }));
    await expect(files.put("a", "x")).rejects.toThrow("NoSuchBucket");
    expect(await files.names()).toEqual([]);
  });
});
