import type { BlockStore, BlockStoreProblem, PackSink } from "./block-store.ts";
import { describeFailure, type S3Client, S3Refusal, type S3Request } from "./s3-client.ts";

const WRITE_TIMEOUT_MS = 120_000;
/** A read that is cut off keeps what it has got, so a slow one still ends. */
const READ_TIMEOUT_MS = 20_000;
const PROBE = { key: "tidemark-probe", timeoutMs: 3000 };

export class S3Store implements BlockStore {
  constructor(private readonly client: S3Client) {}

  /** S3 wants the length first, so a pack waits in memory until it is whole. */
  async create(pack: string): Promise<PackSink> {
    const held: Uint8Array[] = [];
    return {
      append: async (pieces) => {
        for (const piece of pieces) held.push(piece);
      },
      finish: async () => {
        const body = Buffer.concat(held.splice(0));
        const request = { method: "PUT", key: keyOf(pack), timeoutMs: WRITE_TIMEOUT_MS, body } as const;
        await this.client.retrying(`PUT ${request.key}`, () => this.#complete(request));
      },
      abort: async () => {
        held.length = 0;
      },
    };
  }

  /** After a cut, it asks only for the bytes that are left. */
  read(pack: string, start: number, length: number): Promise<Uint8Array | undefined> {
    const key = keyOf(pack);
    const bytes = Buffer.allocUnsafe(length);
    let filled = 0;
    const readRest = async (): Promise<Uint8Array | undefined> => {
      if (filled === length) return bytes;
      const range = `bytes=${start + filled}-${start + length - 1}`;
      const response = await this.client.send({ method: "GET", key, timeoutMs: READ_TIMEOUT_MS, range });
      // A store may ignore the range, and send the whole object.
      let unwanted = response.status === 206 ? 0 : start + filled;
      for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
        const wanted = chunk.subarray(unwanted, unwanted + length - filled);
        bytes.set(wanted, filled);
        filled += wanted.length;
        unwanted = Math.max(0, unwanted - chunk.length);
      }
      return filled === length ? bytes : undefined;
    };
    return this.client.retrying(
      `GET ${key}`,
      () => readRest().catch(unlessAbsent),
      () => filled,
    );
  }

  async remove(pack: string): Promise<void> {
    const request = { method: "DELETE", key: keyOf(pack), timeoutMs: READ_TIMEOUT_MS } as const;
    await this.client.retrying(`DELETE ${request.key}`, () => this.#complete(request).catch(unlessAbsent));
  }

  /** It reads an object of its own, since without the right to list, S3 refuses to say that another is missing. */
  async probe(): Promise<BlockStoreProblem | undefined> {
    try {
      await this.#complete({ ...PROBE, method: "GET" }).catch(async (error: unknown) => {
        if (!(error instanceof S3Refusal) || error.passes) throw error;
        await this.#complete({
          ...PROBE,
          method: "PUT",
          body: Buffer.from("Tidemark reads this to test its access.\n"),
        });
        await this.#complete({ ...PROBE, method: "GET" });
      });
      return undefined;
    } catch (error) {
      return { message: describeFailure(error), isRefusal: error instanceof S3Refusal && !error.passes };
    }
  }

  async #complete(request: S3Request): Promise<void> {
    await (await this.client.send(request)).arrayBuffer();
  }
}

function keyOf(pack: string): string {
  return `${pack}.pack`;
}

function unlessAbsent(error: unknown): undefined {
  if (error instanceof S3Refusal && error.meansAbsent) return undefined;
  throw error;
}
