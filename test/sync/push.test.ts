import { expect, it } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { containerApi, creates, newContainer } from "./sync-client.ts";

const addOne = [{ op: "UPSERT", id: "counter", increment: { n: 1 } }];

describeOnEachDatabase("a push (invariant 3)", (server) => {
  it("that is replayed adds to the counter once, and gets its first outcome", async () => {
    const api = await newContainer(server);
    const first = await api.push("phone", 1, [addOne]);
    await api.update("counter", { other: true });
    expect(await api.push("phone", 1, [addOne])).toEqual(first);
    expect((await api.read("counter")).data).toEqual({ n: 1, other: true });
  });

  it("that is sent many times at once, with growing tails, applies each commit once", async () => {
    const api = await newContainer(server);
    await Promise.all([3, 1, 5, 2, 5, 4].map((length) => api.push("phone", 1, Array(length).fill(addOne))));
    expect((await api.read("counter")).data.n).toBe(5);
    expect(await api.base({ deviceId: "phone" })).toMatchObject({ lastSequence: 5, revision: 5 });
  });

  it.each(["AUTO_MERGE", "REJECT"])(
    "never conflicts with the device's own commits under %s",
    async (conflictStrategy) => {
      const api = await newContainer(server, { syncSettings: { conflictStrategy } });
      await api.create("a", { title: "0" });
      const edit = (title) => [{ op: "UPDATE", id: "a", _version: 1, set: { title } }];
      const outcomes = [
        ...(await api.push("phone", 1, [edit("1"), edit("2")])),
        ...(await api.push("phone", 3, [edit("3")])),
      ];
      expect(outcomes).toMatchObject(Array(3).fill({ error: null, results: [{ conflicts: [] }] }));
      expect((await api.read("a")).data.title).toBe("3");
    },
  );

  it("uses up the number of a rejected commit, and remembers the rejection", async () => {
    const api = await newContainer(server);
    const malformed = [{ op: "CREATE", id: "nul\0", set: { _version: 1 } }];
    const commits = [creates(1), [...addOne, ...creates(1)], malformed, addOne];
    const outcomes = await api.push("phone", 1, commits);
    expect(outcomes).toMatchObject([
      { sequence: 1, error: null, revision: 1 },
      {
        sequence: 2,
        revision: null,
        results: [],
        error: { code: "ALREADY_EXISTS", changeIndex: 1, record: { id: "r0" } },
      },
      { sequence: 3, error: { code: "BAD_INPUT", changeIndex: 0 } },
      { sequence: 4, error: null, revision: 2 },
    ]);
    await api.remove("r0");
    expect(await api.push("phone", 1, commits)).toEqual(outcomes);
    expect((await api.read("counter")).data.n).toBe(1);
  });

  it("with a gap is refused whole, and names the number expected", async () => {
    const api = await newContainer(server);
    await api.push("phone", 1, [addOne]);
    await expect(api.push("phone", 3, [addOne])).rejects.toMatchObject({
      code: "SEQUENCE_GAP",
      expected: 2,
      reason: "GAP",
    });
    const commits = [2, 4].map((sequence) => ({ sequence, changes: [{ collection: "todos", ...addOne[0] }] }));
    await expect(
      server.request(
        `mutation ($commits: [DeviceCommit!]!) { push(container: "${api.id}", deviceId: "phone", commits: $commits) { sequence } }`,
        { commits },
      ),
    ).rejects.toMatchObject({ code: "SEQUENCE_GAP", expected: 2 });
    expect((await api.read("counter")).data.n).toBe(1);
  });

  it("is not mistaken for a replay when another commit has its number", async () => {
    const api = await newContainer(server);
    await api.push("phone", 1, [addOne]);
    await api.push("tablet", 1, [addOne], "first");
    const diverged = { code: "SEQUENCE_GAP", reason: "DIVERGED", sequence: 1, expected: 2 };
    await expect(api.push("phone", 1, [creates(1)])).rejects.toMatchObject(diverged);
    await expect(api.push("tablet", 1, [addOne], "second")).rejects.toMatchObject(diverged);
  });

  it("is refused under a device id that another identity used first, even just to pull", async () => {
    const api = await newContainer(server);
    await server.request(`mutation { setRole(container: "${api.id}", principal: {kind: USERS}, role: EDITOR) { id } }`);
    const { createToken } = await server.request('mutation { createToken(input: {subject: "ann"}) { token } }');
    const ann = containerApi(server.as(createToken.token), api.id);
    await ann.base({ deviceId: "phone" });
    await expect(api.push("phone", 1, [addOne])).rejects.toMatchObject({ code: "FORBIDDEN" });
    expect((await ann.push("phone", 1, [addOne]))[0].error).toBeNull();
  });

  it("drops an outcome once the device starts from a later number, and still applies nothing twice", async () => {
    const api = await newContainer(server);
    await api.push("phone", 1, [addOne]);
    await api.push("phone", 2, [addOne]);
    await expect(api.push("phone", 1, [addOne, addOne])).rejects.toMatchObject({ reason: "FORGOTTEN", expected: 3 });
    expect((await api.read("counter")).data.n).toBe(2);
  });

  it("goes on from where slow work stopped it, and lets other writers pass meanwhile", async () => {
    const api = await newContainer(server);
    const asked = [];
    let release;
    const gate = new Promise((resolve) => {
      release = resolve;
    });
    server.services.commitStages.push({
      appliesTo: ({ id }) => id === api.id,
      async prepare(draft, changes) {
        if (changes[0].id === "slow") draft.outside("gate", () => asked.push("slow") && gate);
        return changes;
      },
    });
    const pushed = api.push("phone", 1, [addOne, [{ op: "CREATE", id: "slow" }], addOne]);
    await expect.poll(() => asked).toEqual(["slow"]);
    await api.create("passer", {});
    release();
    expect((await pushed).map(({ revision }) => revision)).toEqual([1, 3, 4]);
    expect([asked.length, (await api.read("counter")).data.n]).toEqual([1, 2]);
  });
});

describeOnEachDatabase(
  "an overloaded server",
  (server) => {
    it("sheds pushes with a retry time, and decides nothing about them (invariant 3)", async () => {
      const api = await newContainer(server);
      const caller = server.services.access.systemCaller("default");
      const commits = [{ sequence: 1, changes: [{ collection: "todos", ...addOne[0] }] }];
      await api.create("warm", {});
      const push = (device) => server.services.sync.commits.push(caller, api.id, device, commits);
      const tries = await Promise.allSettled(["a", "b", "c"].map(push));
      expect(tries.map(({ reason }) => reason?.code)).toEqual([undefined, undefined, "UNAVAILABLE"]);
      expect(tries[2].reason.details.retryAfterMs).toBeGreaterThan(0);
      await push("c");
      expect((await api.read("counter")).data.n).toBe(3);
    });
  },
  { maxQueuedCommits: 2 },
);
