// Devices that edit one container, with a model of what they were told is saved.
import { expect } from "vitest";
import { connect, memoryStorage } from "../../../src/client/index.ts";
import { apiClient } from "../../support/server.ts";
import { shown, stored } from "../devices.ts";
import type { Random } from "./random.ts";

const ACCOUNTS = ["a", "b", "c"];

/** One run of a client on a storage. A crash can come just before or just after any write to that storage. */
class Process {
  client;
  container;
  dead = false;
  crash: { appends: number; lands: boolean } | undefined;
  savedCommits = 0;

  constructor(readonly device: { name: string; storage: any }) {}

  storage = {
    open: async (...args) => {
      const partition = await this.device.storage.open(...args);
      const append = async (log, position, entries, replace) => {
        const crashes = this.crash && this.crash.appends-- === 0;
        const landed =
          !this.dead && (!crashes || this.crash.lands) && (await partition.append(log, position, entries, replace));
        if (landed && entries[0].startsWith('{"t":"commits"')) this.savedCommits++;
        this.dead ||= crashes;
        if (this.dead) throw new Error("The process has crashed.");
        return landed;
      };
      return { ...partition, append };
    },
  };
}

export class World {
  readonly processes: Process[] = [];
  readonly #model = { count: 0, balances: { a: 0, b: 0, c: 0 }, tags: [], notes: {}, fields: {} };
  readonly #violations: string[] = [];
  #serial = 0;
  #ref: string;

  constructor(
    private readonly server: { url: string; adminKey: string },
    private readonly random: Random,
    private readonly options: () => object,
  ) {}

  /** Three devices, one of them with two tabs, each with a first copy. */
  async begin() {
    const api = apiClient(this.server.url, this.server.adminKey);
    this.#ref = await api.newContainer();
    const changes = [
      { op: "CREATE", collection: "shared", id: "counter", set: { n: 0 } },
      { op: "CREATE", collection: "shared", id: "doc", set: { tags: [] } },
      ...ACCOUNTS.map((id) => ({ op: "CREATE", collection: "accounts", id, set: { balance: 0 } })),
    ];
    await api.request(
      `mutation ($c: ID!, $changes: [Change!]!) { commit(container: $c, changes: $changes) { revision }
        configureCollection(container: $c, collection: "shared", input: { mergeRules: [{ field: "tags", rule: LIST }] }) { name } }`,
      { c: this.#ref, changes },
    );
    const devices = ["x", "y", "z"].map((name) => ({ name, storage: memoryStorage() }));
    for (const { storage } of devices) {
      const client = connect({ url: this.server.url, token: this.server.adminKey, storage, autoStart: false });
      await (await client.open(this.#ref)).pull();
      await client.close();
    }
    for (const device of [...devices, devices[0]]) this.processes.push(await this.#launch(device));
  }

  async #launch(device) {
    const process = new Process(device);
    const { url, adminKey: token } = this.server;
    const onError = (error) => this.#violations.push(String(error));
    process.client = connect({ url, token, storage: process.storage, pageSize: 3, onError, ...this.options() });
    process.container = await process.client.open(this.#ref);
    let highest = 0;
    process.container.collection("accounts").observe({}, ({ items }) => {
      const sum = items.reduce((total, { balance }) => total + balance, 0);
      if (sum !== 0 || items.length !== 3) throw new Error(`${device.name} saw a commit in half`);
    });
    process.container.collection("shared").observeRecord("counter", ({ n }) => {
      if (process.dead) return;
      if (n < highest || n > this.#model.count)
        throw new Error(`${device.name} saw the counter at ${n} after ${highest}`);
      highest = n;
    });
    return process;
  }

  /** Restarts the processes that crashed. */
  async revive() {
    for (const [at, process] of this.processes.entries()) {
      if (!process.dead) continue;
      await process.client.close();
      this.processes[at] = await this.#launch(process.device);
    }
  }

  doom(process: Process) {
    if (this.random.below(3) === 0) process.dead = true;
    else process.crash = { appends: this.random.below(4), lands: this.random.below(2) === 0 };
  }

  /** The scope holds everything either way, but each change of it forces a base sync. */
  async rescope({ container }: Process) {
    const scope = this.random.below(2) ? null : { shared: true, accounts: true, notes: true };
    await container.setScope(scope).catch(() => {});
  }

  async edit(process: Process) {
    const { container, device } = process;
    const { random } = this;
    const model = this.#model;
    const [shared, notes] = [container.collection("shared"), container.collection("notes")];
    const name = `${device.name}${++this.#serial}`;
    const [from, to] = [random.pick(ACCOUNTS), random.pick(ACCOUNTS)];
    const note = random.pick(Object.keys(model.notes).filter((id) => id[0] === device.name)) ?? "none";
    const transfer = async (tx) => {
      await tx.collection("accounts").increment(from, { balance: -7 });
      await tx.collection("accounts").increment(to, { balance: 7 });
    };
    const moved = () => {
      model.balances[from] -= 7;
      model.balances[to] += 7;
    };
    const edits: [string, () => Promise<unknown>, () => unknown][] = [
      ["increment", () => shared.increment("counter", { n: 1 }), () => {}],
      ["transfer", () => container.transaction(transfer), moved],
      ["tag", () => shared.editList("doc", "tags", { insert: [name] }), () => model.tags.push(name)],
      [
        "type",
        () => shared.update("doc", { [device.name]: name }),
        () => Object.assign(model.fields, { [device.name]: name }),
      ],
      ["create", () => notes.create({ id: name }), () => Object.assign(model.notes, { [name]: {} })],
      ["delete", () => notes.delete(note), () => delete model.notes[note]],
    ];
    const [kind, write, record] = random.pick([edits[0], ...edits]);
    const before = process.savedCommits;
    if (kind === "increment") model.count++;
    const acknowledged = await write().catch((error) => (process.dead ? false : Promise.reject(error)));
    // An edit that reached the disk counts, even if the crash came before its acknowledgement.
    if (acknowledged !== false || process.savedCommits > before) record();
    else if (kind === "increment") model.count--;
    return `${kind} ${name}`;
  }

  async check() {
    const { count, balances, tags, notes, fields } = this.#model;
    expect(this.#violations).toEqual([]);
    const api = apiClient(this.server.url, this.server.adminKey);
    const [shared, accounts, kept] = await Promise.all(
      ["shared", "accounts", "notes"].map((name) => stored(api, this.#ref, name)),
    );
    expect(shared.counter, "the counter is exact").toEqual({ n: count });
    expect({ ...shared.doc, tags: shared.doc.tags.toSorted() }).toEqual({ ...fields, tags: tags.toSorted() });
    expect(ACCOUNTS.map((id) => accounts[id].balance)).toEqual(Object.values(balances));
    expect(kept, "no acknowledged edit is lost").toEqual(notes);
    for (const { container } of this.processes) {
      const copies = await Promise.all(
        ["shared", "accounts", "notes"].map((name) => shown(container.collection(name))),
      );
      expect(copies, "all converge").toEqual([shared, accounts, kept]);
      expect(container.status).toMatchObject({ pending: 0, rejections: 0, conflicts: 0 });
    }
  }

  close() {
    return Promise.all(this.processes.map(({ client }) => client.close()));
  }
}
