import type { ErrorCode } from "../../core/errors.ts";
import { newId } from "../../core/ids.ts";
import type { Change, Conflict } from "../../core/model.ts";
import { hasCode, RECORD } from "./api.ts";
import type { RemoteRecord } from "./documents.ts";
import type { Remote } from "./remote.ts";

export interface Outcome {
  error: { code: ErrorCode; message: string } | null;
  results: { record: RemoteRecord; conflicts: Conflict[] }[];
}

/** One commit. The sender fills in its outcome. */
export interface Parcel {
  changes: Change[];
  outcome?: Outcome;
}

interface Numbered {
  parcel: Parcel;
  sequence: number;
  nonce: string;
}

const PUSH = `mutation ($container: ID!, $deviceId: ID!, $commits: [DeviceCommit!]!) {
  push(container: $container, deviceId: $deviceId, commits: $commits) {
    error { code message } results { record { ${RECORD} } conflicts { field rule kept lost } } } }`;
const DISMISS =
  "mutation ($container: ID!, $deviceId: ID!) { dismissRejections(container: $container, deviceId: $deviceId) }";
const MOST_COMMITS = 500;
const MOST_CHARACTERS = 2 * 1024 * 1024;

/** Sends commits through the server's numbered push, so that one whose answer was lost is not applied twice. */
export class Sender {
  #next = 1;
  #unanswered: Numbered[] = [];
  #turn: Promise<unknown> = Promise.resolve();

  constructor(private readonly remote: Remote) {}

  /** Resolves once each parcel has its outcome. After a failure, call it again with the same parcels. */
  send(parcels: readonly Parcel[]): Promise<void> {
    const sent = this.#turn.then(() => this.#sendAll(parcels));
    this.#turn = sent.catch(() => {});
    return sent;
  }

  async #sendAll(parcels: readonly Parcel[]): Promise<void> {
    let most = MOST_COMMITS;
    for (;;) {
      if (this.#unanswered.length === 0) this.#unanswered = this.#number(parcels, most);
      const batch = this.#unanswered;
      if (batch.length === 0) return;
      try {
        const outcomes = await this.#push(batch);
        for (const [at, { parcel }] of batch.entries()) parcel.outcome = outcomes[at];
        this.#next += batch.length;
        if (outcomes.some(({ error }) => error)) await this.#dismissRejections();
      } catch (error) {
        // The numbers live on the server: a new session learns them by being corrected.
        if (hasCode(error, "SEQUENCE_GAP")) this.#next = error.details.expected as number;
        else if (!hasCode(error, "LIMIT_EXCEEDED", "BAD_INPUT")) throw error;
        else if (batch.length > 1) most = Math.ceil(batch.length / 2);
        else for (const { parcel } of batch) parcel.outcome = { error, results: [] };
      }
      this.#unanswered = [];
    }
  }

  /** A refused edit is reported and undone, so the server should not show this device as failing. */
  async #dismissRejections(): Promise<void> {
    // The outcomes are already known, and a badge that stays is no reason to fail the push.
    await this.remote.use((opened) => this.remote.api.request(DISMISS, opened)).catch(() => {});
  }

  #number(parcels: readonly Parcel[], most: number): Numbered[] {
    const batch: Numbered[] = [];
    let room = MOST_CHARACTERS;
    for (const parcel of parcels) {
      if (parcel.outcome) continue;
      batch.push({ parcel, sequence: this.#next + batch.length, nonce: newId() });
      room -= JSON.stringify(parcel.changes).length;
      if (room <= 0 || batch.length === most) break;
    }
    return batch;
  }

  #push(batch: readonly Numbered[]): Promise<Outcome[]> {
    const commits = batch.map(({ parcel, sequence, nonce }) => ({ sequence, nonce, changes: parcel.changes }));
    return this.remote.use(
      async (opened) => (await this.remote.api.request<{ push: Outcome[] }>(PUSH, { ...opened, commits })).push,
    );
  }
}
