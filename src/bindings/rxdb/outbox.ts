import { newId } from "../../core/ids.ts";
import type { Change, Conflict } from "../../core/model.ts";
import { type CommitQueue, createSender, type NumberedCommit, type PushOutcome } from "../../protocol/sender.ts";
import { createQueue, ignore } from "../../protocol/timing.ts";
import type { RemoteRecord } from "./documents.ts";
import { RECORD, type Remote } from "./remote.ts";

export interface Outcome extends PushOutcome {
  results: { record: RemoteRecord; conflicts: Conflict[] }[];
}

/** One commit. The outbox fills in its outcome. */
export interface Parcel {
  changes: Change[];
  outcome?: Outcome;
}

const PUSH = `mutation ($container: ID!, $deviceId: ID!, $commits: [DeviceCommit!]!) {
  push(container: $container, deviceId: $deviceId, commits: $commits) {
    error { code message } results { record { ${RECORD} } conflicts { field rule kept lost } } } }`;
const DISMISS =
  "mutation ($container: ID!, $deviceId: ID!) { dismissRejections(container: $container, deviceId: $deviceId) }";
const MOST_COMMITS = 500;

/** Numbers commits in memory for the protocol's sender, so that one whose answer was lost is not applied twice. */
export class Outbox {
  readonly #sender = createSender(MOST_COMMITS);
  readonly #inTurn = createQueue();
  /** The numbers live on the server: a new session learns them by being corrected. */
  #nextSequence = 1;
  #numbered: { parcel: Parcel; commit: NumberedCommit }[] = [];

  constructor(private readonly remote: Remote) {}

  /** Resolves once each parcel has its outcome. After a failure, call it again with the same parcels. */
  send(parcels: readonly Parcel[]): Promise<void> {
    const queue = this.#queueOf(parcels);
    return this.#inTurn(async () => {
      let isEmpty = false;
      while (!isEmpty) isEmpty = (await this.#sender.sendBatch(queue)) === undefined;
    });
  }

  #queueOf(parcels: readonly Parcel[]): CommitQueue<Outcome> {
    return {
      next: (most) => {
        if (this.#numbered.length === 0) this.#number(parcels.filter(({ outcome }) => !outcome).slice(0, most));
        return this.#numbered.map(({ commit }) => commit);
      },
      push: (commits) =>
        this.remote.use(async (opened) => {
          const { push } = await this.remote.request<{ push: Outcome[] }>(PUSH, { ...opened, commits });
          return push;
        }),
      answered: async (commits, outcomes) => {
        for (const [at, { parcel }] of this.#numbered.splice(0, commits.length).entries())
          parcel.outcome = outcomes[at];
        this.#nextSequence += commits.length;
        if (outcomes.some(({ error }) => error)) await this.#dismissRejections();
      },
      refused: (_, error) => {
        const [first] = this.#numbered;
        if (first) first.parcel.outcome = { error, results: [] };
        this.#numbered = [];
      },
      misnumbered: (_, { expected }) => {
        this.#nextSequence = expected;
        this.#numbered = [];
      },
    };
  }

  #number(parcels: readonly Parcel[]): void {
    this.#numbered = parcels.map((parcel, at) => ({
      parcel,
      commit: { sequence: this.#nextSequence + at, nonce: newId(), changes: parcel.changes },
    }));
  }

  /** A refused edit is reported and undone, so the server should not show this device as failing. */
  async #dismissRejections(): Promise<void> {
    // The outcomes are already known, and a badge that stays is no reason to fail the push.
    await this.remote.use((opened) => this.remote.request(DISMISS, { ...opened })).catch(ignore);
  }
}
