import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { checkBackup } from "../../src/server/features/backup/check.ts";
import { takeBackup } from "../../src/server/features/backup/take.ts";
import { openBlockStore } from "../../src/server/features/files/blocks/open-store.ts";
import { createLogger } from "../../src/server/logger.ts";
import { spawnServer, tempDirectory } from "../support/process.ts";
import { describeWithSeaweed, startSeaweed } from "../support/seaweedfs.ts";
import { startServer } from "../support/server.ts";
import { MiB, newFiles, noise, sha256 } from "./support.ts";

const KEYS = { s3Region: "us-east-1", s3AccessKeyId: "id", s3SecretAccessKey: "secret" };
const BYTES = noise(100_000);

// The provider chain must find nothing of the machine's own, and ask no metadata service.
beforeEach(() => {
  for (const name of Object.keys(process.env)) if (name.startsWith("AWS_")) vi.stubEnv(name, undefined);
  vi.stubEnv("AWS_EC2_METADATA_DISABLED", "true");
  vi.stubEnv("AWS_CONFIG_FILE", join(tempDirectory(), "absent"));
  vi.stubEnv("AWS_SHARED_CREDENTIALS_FILE", join(tempDirectory(), "absent"));
  vi.stubEnv("HOME", tempDirectory());
});
afterEach(() => vi.unstubAllEnvs());

async function listen(handler) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

const refuse = (status, code) => (response) => response.writeHead(status).end(`<Error><Code>${code}</Code></Error>`);
const reset = (response) => response.socket.resetAndDestroy();
const cutAfter = (length) => (response, bytes) =>
  response
    .writeHead(206, { "content-length": bytes.length })
    .write(bytes.subarray(0, length), () => response.socket.end());

/** A bucket that answers its next requests with `faults`. */
async function flakyBucket() {
  const objects = new Map();
  const bucket = { faults: [], requests: [], always: undefined };
  const url = await listen(async (request, response) => {
    const body = await buffer(request);
    bucket.requests.push(request.headers);
    const range = /(\d+)-(\d+)/.exec(request.headers.range ?? "");
    const object = objects.get(request.url);
    const wanted = range ? object?.subarray(Number(range[1]), Number(range[2]) + 1) : object;
    const fault = bucket.always ?? bucket.faults.shift();
    if (fault) return fault(response, wanted);
    if (request.method === "GET")
      return wanted ? response.writeHead(206).end(wanted) : refuse(404, "NoSuchKey")(response);
    objects.set(request.url, body);
    response.end();
  });
  return Object.assign(bucket, { s3Url: `${url}/bucket` });
}

async function storeOn({ s3Url }, keys: object = KEYS) {
  const log = [];
  const logger = createLogger({ logLevel: "warn" }, { write: (line) => log.push(JSON.parse(line)) });
  const store = await openBlockStore({ s3Url, s3Region: "us-east-1", ...keys }, logger);
  async function write() {
    const sink = await store.create("pack1");
    await sink.append([BYTES]);
    await sink.finish();
  }
  return { store, write, levels: () => log.map(({ level }) => level) };
}

const readiness = async ({ url }) => {
  const response = await fetch(`${url}/ready`);
  return `${response.status} ${await response.text()}`;
};

describe("a bucket that fails", () => {
  test("is written to again after a reset, a timeout and a 503, and each is logged", async () => {
    const bucket = await flakyBucket();
    const { store, write, levels } = await storeOn(bucket);
    bucket.faults.push(reset, refuse(400, "RequestTimeout"), refuse(503, "SlowDown"));
    await write();
    expect(sha256(await store.read("pack1", 0, BYTES.length))).toBe(sha256(BYTES));
    expect(levels()).toEqual(["warn", "warn", "warn"]);
  });

  test("is read from the byte that was reached, however often it is cut", async () => {
    const bucket = await flakyBucket();
    const { store, write } = await storeOn(bucket);
    await write();
    bucket.faults.push(...Array(7).fill(cutAfter(10_000)), reset);
    expect(sha256(await store.read("pack1", 5, 90_000))).toBe(sha256(BYTES.subarray(5, 90_005)));
    expect(bucket.requests.at(-1).range).toBe("bytes=70005-90004");
  });

  test("is given up on after five tries, and at once if it refuses", async () => {
    const bucket = await flakyBucket();
    const { write, levels } = await storeOn(bucket);
    bucket.faults.push(...Array(5).fill(reset), refuse(403, "AccessDenied"));
    await expect(write()).rejects.toMatchObject({ code: "UNAVAILABLE", message: expect.stringContaining("reached") });
    await expect(write()).rejects.toThrow("403, AccessDenied");
    expect(levels()).toEqual(["warn", "warn", "warn", "warn", "error", "error"]);
  });

  test("shows in /ready: as 503 while it refuses, and as degraded while it is down", async () => {
    const bucket = await flakyBucket();
    bucket.always = refuse(403, "SignatureDoesNotMatch");
    const server = await startServer({ ...KEYS, s3Url: bucket.s3Url, logLevel: "silent" });
    onTestFinished(server.close);
    expect(await readiness(server)).toMatch(/^503 .*SignatureDoesNotMatch/);
    bucket.always = reset;
    await expect.poll(() => readiness(server)).toMatch(/^200 .*degraded.*cannot be reached/);
    bucket.always = undefined;
    await expect.poll(() => readiness(server)).toBe('200 {"status":"ready"}');
  });
});

describe("with no keys in the settings", () => {
  test("a role's session is used, and renewed when the bucket says that it has expired", async () => {
    let sessions = 0;
    const issuer = await listen((_, response) => {
      const Expiration = new Date(Date.now() + 3_600_000).toISOString();
      response.end(JSON.stringify({ AccessKeyId: "role", SecretAccessKey: "s", Token: `t${++sessions}`, Expiration }));
    });
    vi.stubEnv("AWS_CONTAINER_CREDENTIALS_FULL_URI", issuer);
    const bucket = await flakyBucket();
    const { write } = await storeOn(bucket, {});
    await write();
    bucket.faults.push(refuse(400, "ExpiredToken"));
    await write();
    expect(bucket.requests.map((headers) => headers["x-amz-security-token"])).toEqual(["t1", "t1", "t2"]);
    expect(bucket.requests[0].authorization).toContain("Credential=role/");
  });

  test("a start fails if the chain has none, as it does with half a pair of keys", async () => {
    const bucket = await flakyBucket();
    await expect(storeOn(bucket, {})).rejects.toThrow("AWS's provider chain");
    await expect(storeOn(bucket, { s3AccessKeyId: "id" })).rejects.toThrow("or neither");
  });
});

describeWithSeaweed("on SeaweedFS", () => {
  let settings;
  beforeAll(async () => {
    settings = await startSeaweed();
  }, 180_000);

  test("a server with keys from AWS's variables stores, serves ranges, heals and backs up", async () => {
    vi.stubEnv("AWS_ACCESS_KEY_ID", settings.s3AccessKeyId);
    vi.stubEnv("AWS_SECRET_ACCESS_KEY", settings.s3SecretAccessKey);
    const server = await startServer({ s3Url: settings.s3Url, logLevel: "silent" });
    onTestFinished(server.close);
    expect(await readiness(server)).toBe('200 {"status":"ready"}');
    const files = await newFiles(server);
    const bytes = noise(5 * MiB);
    await files.put("a", bytes);
    const part = await files.http("a", { headers: { range: "bytes=3000000-3000009" } });
    expect(Buffer.from(await part.arrayBuffer())).toEqual(bytes.subarray(3_000_000, 3_000_010));

    const [{ id }] = await server.services.store.all('SELECT "id" FROM "file_pack"');
    await server.services.files.blocks.blockStore.remove(id);
    expect((await files.http("a")).status).toBe(500);
    await files.put("a", bytes);
    expect(await files.digest("a")).toBe(sha256(bytes));
    const backup = join(tempDirectory(), "backup.tar");
    await takeBackup({ ...server.settings, s3Region: settings.s3Region }, backup);
    expect(await checkBackup(backup)).toMatchObject({ packs: 1 });
  });

  test("a wrong secret is logged at start, and fails /ready", async () => {
    const env = { TIDEMARK_S3_ACCESS_KEY_ID: settings.s3AccessKeyId, TIDEMARK_S3_SECRET_ACCESS_KEY: "wrong" };
    const server = await spawnServer({ args: ["--s3-url", settings.s3Url], env });
    await expect.poll(() => server.stderr).toContain("SignatureDoesNotMatch");
    expect(await readiness(server)).toMatch(/^503 .*SignatureDoesNotMatch/);
  });
});
