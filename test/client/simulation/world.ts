// Users' devices on one container. What they do there, and what must hold, comes from the features.
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { connect } from "../../../src/client/index.ts";
import { ApiError, apiClient } from "../../support/server.ts";
import { expectCopyEqualsQueries } from "./direct-queries.ts";
import type { Feature, FeatureInWorld } from "./feature.ts";
import { Device, Process } from "./process.ts";
import type { Random } from "./random.ts";

export const USERS = ["ann", "bob", "cy"];
const GROUPS = { ann: ["staff"], bob: ["staff", "leads"], cy: [] };
const OUTAGE_MS = 120_000;

export interface WorldOptions {
  server: { url: string; adminKey: string };
  random: Random;
  features: Feature[];
  /** The container is made from this template, and devices begin with this definition. */
  follows?: { app; template: string };
  /** False if nothing happens but by a step. */
  isRealTime: boolean;
  clientOptions(): object;
}

export class World {
  readonly processes: Process[] = [];
  readonly random: Random;
  /** The container's id. */
  ref: string;
  readonly #features: FeatureInWorld[];
  readonly #violations: string[] = [];

  constructor(readonly options: WorldOptions) {
    this.random = options.random;
    this.#features = options.features.map((feature) => feature(this));
  }

  get collections(): string[] {
    return this.#features.flatMap((feature) => feature.collections ?? []);
  }

  /** Sends an operation past the faulty network, with `$container` filled in. By default the admin sends it. */
  request(query: string, variables: object = {}, credential = this.options.server.adminKey) {
    return apiClient(this.options.server.url, credential).request(query, { container: this.ref, ...variables });
  }

  /** Runs `work` again if the server was killed during it. */
  async despiteOutage<R>(work: () => Promise<R>): Promise<R> {
    for (const deadline = Date.now() + OUTAGE_MS; ; await sleep(100)) {
      try {
        return await work();
      } catch (error) {
        if (error instanceof ApiError || !(error instanceof TypeError) || Date.now() > deadline) throw error;
      }
    }
  }

  commit(changes: object[]) {
    const query = `mutation ($container: ID!, $changes: [Change!]!) {
      commit(container: $container, changes: $changes) { revision } }`;
    return this.despiteOutage(() => this.request(query, { changes }));
  }

  configure(collection: string, input: object) {
    const query = `mutation ($container: ID!, $collection: String!, $input: CollectionInput!) {
      configureCollection(container: $container, collection: $collection, input: $input) { name } }`;
    return this.despiteOutage(() => this.request(query, { collection, input }));
  }

  updateSyncSettings(input: object) {
    const query = `mutation ($container: ID!, $input: SyncSettingsInput!) {
      updateSyncSettings(container: $container, input: $input) { id } }`;
    return this.despiteOutage(() => this.request(query, { input }));
  }

  setRole(principal: object, role: string, collections?: string[]) {
    const query = `mutation ($container: ID!, $principal: PrincipalInput!, $role: Role!, $collections: [String!]) {
      setRole(container: $container, principal: $principal, role: $role, collections: $collections) { id } }`;
    return this.despiteOutage(() => this.request(query, { principal, role, collections }));
  }

  /** Three users' devices, one of them with two tabs, each with a first copy. */
  async begin() {
    const { url, adminKey } = this.options.server;
    this.ref = await apiClient(url, adminKey).newContainer({ template: this.options.follows?.template });
    for (const feature of this.#features) await feature.setUp?.();
    const devices = await Promise.all(USERS.map((user) => this.#newDevice(user)));
    for (const device of [...devices, devices[0]]) this.processes.push(await this.#launch(device));
  }

  async #newDevice(user: string): Promise<Device> {
    const input = { subject: user, groups: GROUPS[user], ttlSeconds: 86_400 };
    const [{ createToken }] = await Promise.all([
      this.request("mutation ($input: TokenInput!) { createToken(input: $input) { token } }", { input }),
      this.setRole({ kind: "SUBJECT", id: user }, "EDITOR"),
    ]);
    const device = new Device(`${user}-device`, user, createToken.token);
    device.app = this.options.follows?.app;
    const client = connect({
      app: device.app,
      url: this.options.server.url,
      token: device.token,
      storage: device.disk,
      autoStart: false,
    });
    await (await client.open(this.ref)).pull();
    await client.close();
    return device;
  }

  async #launch(device: Device): Promise<Process> {
    const process = new Process(device);
    process.client = connect({
      app: device.app,
      url: this.options.server.url,
      token: device.token,
      storage: process.storage,
      pageSize: 3,
      onError: (error) => {
        if (!this.#features.some((feature) => feature.expects?.(error))) this.#violations.push(String(error));
      },
      ...this.options.clientOptions(),
      ...Object.assign({}, ...this.#features.map((feature) => feature.clientOptions?.(process))),
    });
    process.container = await process.client.open(this.ref);
    for (const feature of this.#features) feature.watch?.(process);
    return process;
  }

  /** Has a process do one of the features' actions, and resolves to a line for the trace. */
  async act(process: Process): Promise<string> {
    const actions = this.#features.flatMap((feature) => feature.actions ?? []);
    const action = this.random.pick(actions.flatMap((each) => Array(each.weight).fill(each)));
    const detail = await action.run(process);
    return `${process.device.name}: ${action.name} ${typeof detail === "string" ? detail : ""}`;
  }

  /** Restarts the processes that crashed. */
  async revive() {
    for (const [at, process] of this.processes.entries()) {
      if (!process.dead) continue;
      await process.client.close();
      this.processes[at] = await this.#launch(process.device);
    }
  }

  /** Resolves to whether any feature was holding something back. */
  async release(): Promise<boolean> {
    let heldAny = false;
    for (const feature of this.#features) heldAny = (await feature.release?.()) || heldAny;
    return heldAny;
  }

  /** What must hold of synced devices while records may still be held back. */
  async checkCopies() {
    expect(this.#violations).toEqual([]);
    const isHeldBack = (key) => this.#features.some((feature) => feature.holdsBack?.(key));
    // A device with held edits shows them on top of its copy.
    const settled = this.processes.filter(({ container }) => container.status.pending === 0);
    await Promise.all(settled.map((process) => expectCopyEqualsQueries(this, process, isHeldBack)));
  }

  /** What must hold of synced devices once nothing is held back. */
  async checkOutcome() {
    for (const { client, container, device } of this.processes) {
      const state = `${JSON.stringify(client.connection)}, ${container.status.error ?? "no error"}`;
      expect(container.status, `${device.name} (${state}) is synced`).toMatchObject({ pending: 0, complete: true });
    }
    for (const feature of this.#features) await feature.check?.();
  }

  close() {
    return Promise.all(this.processes.map(({ client }) => client.close()));
  }
}
