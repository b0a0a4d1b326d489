// Signed requests to a bucket, tried again while the failure is one that passes.
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { AwsV4Signer } from "aws4fetch";
import type { Logger } from "../../../logger.ts";
import { StoreFailure, storeUnavailable } from "../../../store/store-errors.ts";
import type { CredentialSource } from "./s3-credentials.ts";

const ATTEMPTS = 5;
const FIRST_WAIT_MS = 100;
/** No attempt starts once this long has passed without progress. */
const PATIENCE_MS = 150_000;

const PASSING_STATUSES = new Set([408, 429, 500, 502, 503, 504]);
/** S3 gives these with the status 400, when a body was held up or harmed on the way. */
const PASSING_CODES = new Set(["RequestTimeout", "IncompleteBody", "XAmzContentSHA256Mismatch"]);
const EXPIRED_CODES = new Set(["ExpiredToken", "TokenRefreshRequired"]);

/** An answer of the bucket that is not a success. */
export class S3Refusal extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
  ) {
    super(`The block store refused the request (${status}, ${code}).`);
  }

  get passes(): boolean {
    return PASSING_STATUSES.has(this.status) || PASSING_CODES.has(this.code) || EXPIRED_CODES.has(this.code);
  }

  /** Whether it only says that the object, or that range of it, does not exist. */
  get meansAbsent(): boolean {
    return this.status === 416 || (this.status === 404 && this.code !== "NoSuchBucket");
  }
}

export interface S3Request {
  method: "GET" | "PUT" | "DELETE";
  key: string;
  timeoutMs: number;
  range?: string;
  body?: Buffer<ArrayBuffer>;
}

export class S3Client {
  readonly #base: string;
  /** Signing keys, which are derived from the secret once a day. */
  readonly #signingKeys = new Map<string, ArrayBuffer>();
  #credentialsExpired = false;

  constructor(
    url: string,
    private readonly region: string,
    private readonly credentials: CredentialSource,
    private readonly logger: Pick<Logger, "warn" | "error"> | undefined,
  ) {
    this.#base = url.replace(/\/+$/, "");
  }

  /** One attempt. Any answer but a success is thrown as an `S3Refusal`. */
  async send({ method, key, timeoutMs, range, body }: S3Request): Promise<Response> {
    const { accessKeyId, secretAccessKey, sessionToken } = await this.credentials(this.#credentialsExpired);
    this.#credentialsExpired = false;
    if (this.#signingKeys.size > 10) this.#signingKeys.clear();
    const { url, headers } = await new AwsV4Signer({
      url: `${this.#base}/${encodeURIComponent(key)}`,
      method,
      headers: {
        ...(range && { range }),
        ...(body && { "x-amz-content-sha256": createHash("sha256").update(body).digest("hex") }),
      },
      service: "s3",
      region: this.region,
      accessKeyId,
      secretAccessKey,
      sessionToken,
      cache: this.#signingKeys,
    }).sign();
    const response = await fetch(url, { method, headers, body, signal: AbortSignal.timeout(timeoutMs) });
    if (response.ok) return response;
    const code = /<Code>(\w+)<\/Code>/.exec(await response.text())?.[1] ?? "no code";
    if (EXPIRED_CODES.has(code)) this.#credentialsExpired = true;
    throw new S3Refusal(response.status, code);
  }

  /** Repeats `attempt`, and logs each failure. The count starts again whenever `progress` has risen. */
  async retrying<Result>(what: string, attempt: () => Promise<Result>, progress = () => 0): Promise<Result> {
    let streak = { progress: progress(), failures: 0, since: Date.now() };
    for (;;) {
      try {
        return await attempt();
      } catch (err) {
        if (progress() > streak.progress) streak = { progress: progress(), failures: 0, since: Date.now() };
        const failures = ++streak.failures;
        const isFinal = err instanceof S3Refusal && !err.passes;
        if (isFinal || failures === ATTEMPTS || Date.now() - streak.since > PATIENCE_MS) {
          this.logger?.error({ err, request: what, failures }, "A request to the block store failed");
          throw err instanceof StoreFailure ? err : storeUnavailable(describeFailure(err), err);
        }
        this.logger?.warn({ err, request: what, failures }, "A request to the block store is tried again");
        await sleep(FIRST_WAIT_MS * 2 ** (failures - 1) * (0.5 + Math.random() / 2));
      }
    }
  }
}

export function describeFailure(error: unknown): string {
  return error instanceof S3Refusal ? error.message : "The block store cannot be reached.";
}
