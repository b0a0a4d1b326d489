import { setTimeout as sleep } from "node:timers/promises";
import { changesOf } from "./history.mjs";
import { Follower, mayRetry, post } from "./wire.mjs";

const PUSH = `mutation ($container: ID!, $device: ID!, $commits: [DeviceCommit!]!) {
  push(container: $container, deviceId: $device, commits: $commits) { sequence revision error { code message } }
}`;

/** Pushes commits and keeps a replica, through a random server each time, and records what it sees. */
export class Device {
  records = {};
  acknowledged = 0;
  retries = 0;
  /** The answers that said the database's commit may or may not have happened. */
  unknownOutcomes = 0;
  /** How many of its next pushes it abandons as soon as they are sent. */
  hangUps = 0;
  #marks = 0;
  #writing = true;

  constructor({ name, container, servers, random, history }) {
    Object.assign(this, { name, container, random, history });
    this.pickServer = () => servers[Math.floor(random() * servers.length)];
    this.follower = new Follower(container, this.pickServer, (page) => this.#apply(page));
    this.surprises = this.follower.surprises;
    this.written = this.#write();
  }

  /** Resolves once the push in flight is acknowledged. */
  stopWriting() {
    this.#writing = false;
    return this.written;
  }

  stop() {
    this.#writing = false;
    this.stopped = true;
    this.follower.stop();
  }

  #apply({ items, hasMore, revision }) {
    for (const { collection, id, data } of items) {
      if (collection === "marks" && !(`marks/${id}` in this.records)) this.#marks++;
      this.records[`${collection}/${id}`] = data.n;
    }
    if (!hasMore)
      this.history.push({ type: "page", device: this.name, container: this.container, revision, marks: this.#marks });
  }

  async #write() {
    while (this.#writing) {
      const sequences = Array.from(
        { length: 1 + Math.floor(this.random() * 3) },
        (_, at) => this.acknowledged + 1 + at,
      );
      const outcomes = await this.#push(
        sequences.map((sequence) => ({ sequence, changes: changesOf(this.name, sequence) })),
      );
      if (!outcomes) return;
      for (const { sequence, revision, error } of outcomes) {
        if (error) this.surprises.push(`${this.name}-${sequence} was rejected: ${error.message}`);
        else this.history.push({ type: "ack", device: this.name, container: this.container, sequence, revision });
        this.acknowledged = sequence;
      }
      await sleep(this.random() * 100);
    }
  }

  async #push(commits) {
    const body = { query: PUSH, variables: { container: this.container, device: this.name, commits } };
    while (!this.stopped) {
      const hangUp = this.hangUps > 0;
      if (hangUp) this.hangUps--;
      const result = await post(this.pickServer(), body, { hangUp });
      if (result.data) return result.data.push;
      if (!mayRetry(result)) this.surprises.push(`${this.name} got ${JSON.stringify(result.errors[0])}`);
      if (result.errors?.[0].extensions.outcome === "UNKNOWN") this.unknownOutcomes++;
      this.retries++;
      await sleep(100);
    }
  }
}
