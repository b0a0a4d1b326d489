import { createHash } from "node:crypto";
import { AwsClient } from "aws4fetch";
import { StartupError, storeUnavailable } from "../../../store/store-errors.ts";
import type { BlockStore, BlockStoreSettings, PackSink } from "./block-store.ts";

const TIMEOUT_MS = 120_000;

export class S3Store implements BlockStore {
  readonly #client: AwsClient;
  readonly #base: string;

  constructor(url: string, { s3Region, s3AccessKeyId, s3SecretAccessKey }: BlockStoreSettings) {
    if (s3AccessKeyId === undefined || s3SecretAccessKey === undefined) {
      throw new StartupError("--s3-url needs --s3-access-key-id and --s3-secret-access-key.");
    }
    this.#base = url.replace(/\/+$/, "");
    this.#client = new AwsClient({
      service: "s3",
      region: s3Region,
      accessKeyId: s3AccessKeyId,
      secretAccessKey: s3SecretAccessKey,
      retries: 3,
    });
  }

  /** S3 wants the length first, so a pack waits in memory until it is whole. */
  async create(pack: string): Promise<PackSink> {
    const held: Uint8Array[] = [];
    return {
      append: async (pieces) => {
        for (const piece of pieces) held.push(piece);
      },
      finish: async () => {
        const body = Buffer.concat(held.splice(0));
        const headers = { "x-amz-content-sha256": createHash("sha256").update(body).digest("hex") };
        await this.#send(pack, { method: "PUT", body, headers });
      },
      abort: async () => {
        held.length = 0;
      },
    };
  }

  async read(pack: string, start: number, length: number): Promise<Uint8Array | undefined> {
    const bytes = await this.#send(pack, { method: "GET", headers: { range: `bytes=${start}-${start + length - 1}` } });
    return bytes?.length === length ? bytes : undefined;
  }

  async remove(pack: string): Promise<void> {
    await this.#send(pack, { method: "DELETE" });
  }

  /** Undefined if the object, or that range of it, does not exist. */
  async #send(pack: string, init: RequestInit): Promise<Buffer | undefined> {
    let status: number;
    let body: Buffer;
    try {
      const signal = AbortSignal.timeout(TIMEOUT_MS);
      const response = await this.#client.fetch(`${this.#base}/${encodeURIComponent(pack)}.pack`, { ...init, signal });
      status = response.status;
      body = Buffer.from(await response.arrayBuffer());
    } catch (error) {
      throw storeUnavailable("The block store cannot be reached.", error);
    }
    if (status < 300) return body;
    const code = /<Code>(\w+)<\/Code>/.exec(body.toString())?.[1] ?? "no code";
    if (status === 416 || (status === 404 && init.method !== "PUT" && code !== "NoSuchBucket")) return undefined;
    throw storeUnavailable(`The block store refused the request (${status}, ${code}).`, undefined);
  }
}
