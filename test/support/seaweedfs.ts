// A real S3 server on loopback, which checks signatures.
import { existsSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { AwsClient } from "aws4fetch";
import { describe } from "vitest";
import { freePort, RunningProcess, tempDirectory } from "./process.ts";

const directories = [...(process.env.PATH ?? "").split(delimiter), "/opt/seaweedfs/bin"];
const program = directories.map((directory) => join(directory, "weed")).find(existsSync);
if (!program) console.warn("Skipping the tests on SeaweedFS, which is not installed.");

/** `describe`, skipped with a notice where there is no SeaweedFS. */
export const describeWithSeaweed = describe.skipIf(!program);

/** Gives the settings for a new bucket. It runs until the end of the test file. */
export async function startSeaweed() {
  const directory = tempDirectory();
  const [accessKey, secretKey] = ["test-access-key", "test-secret-key"];
  const identity = { name: "test", credentials: [{ accessKey, secretKey }], actions: ["Admin", "Read", "Write"] };
  writeFileSync(join(directory, "s3.json"), JSON.stringify({ identities: [identity] }));
  const flags = {
    dir: directory,
    ip: "127.0.0.1",
    "ip.bind": "127.0.0.1",
    "master.telemetry": false,
    "master.volumeSizeLimitMB": 64,
    "volume.max": 32,
    "volume.preStopSeconds": 0,
    "filer.localSocket": join(directory, "filer.sock"),
    s3: true,
    "s3.ip.bind": "127.0.0.1",
    "s3.config": join(directory, "s3.json"),
    "s3.localSocket": join(directory, "s3.sock"),
    "s3.port.iceberg": 0,
  };
  for (const part of ["master", "volume", "filer", "s3"]) {
    for (const port of ["port", "port.grpc"]) flags[`${part}.${port}`] = await freePort();
  }
  const args = Object.entries(flags).map(([name, value]) => `-${name}=${value}`);
  // Asked for more than one volume at a time, a new master takes no writes while it waits for more servers.
  const env = { WEED_MASTER_VOLUME_GROWTH_COPY_1: "1" };
  const weed = new RunningProcess(program as string, ["server", ...args], { cwd: directory, env });
  const s3Url = `http://127.0.0.1:${flags["s3.port"]}/blocks`;
  const client = new AwsClient({ service: "s3", accessKeyId: accessKey, secretAccessKey: secretKey, retries: 0 });
  const put = (url: string, body?: string) =>
    client.fetch(url, { method: "PUT", body }).then(
      (response) => response.ok,
      () => false,
    );
  await weed.until("making a bucket", () => put(s3Url));
  for (const key of ["first", "second"]) await weed.until("storing an object", () => put(`${s3Url}/${key}`, "x"));
  return { s3Url, s3Region: "us-east-1", s3AccessKeyId: accessKey, s3SecretAccessKey: secretKey };
}
