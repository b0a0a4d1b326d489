import { beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { aliases, GreedyCaller, times, together } from "./greedy-caller.mjs";
import { COMMIT, clientOf, MEGABYTE, quietApp, upsert } from "./world.mjs";

const MiB = 1024 * 1024;
const CHANGES = "subscription ($c: ID!, $s: [Scope!]) { changes(container: $c, scope: $s) { items { id data } } }";
const scopeFrom = (least) => [{ collection: "c", filter: { field: "n", ge: -least } }];

describeOnEachDatabase(
  "budgets",
  (server) => {
    let greedy;
    let quiet;
    const usage = () => server.services.budgets.usage;
    const pageOf = ({ container }) => `{ records(container: "${container}", collection: "c") { items { data } } }`;
    const askAs = ({ token }) => clientOf(server.url, token);
    function newCaller() {
      const caller = new GreedyCaller(server, greedy.token);
      onTestFinished(async () => {
        caller.leave();
        await expect.poll(usage).toEqual({ held: 0, kept: 0, arriving: 0, transfers: 0 });
      });
      return caller;
    }

    beforeAll(async () => {
      [greedy, quiet] = [await quietApp(server), await quietApp(server)];
      for (const app of [greedy, quiet]) {
        for (const change of times(8, (n) => upsert(n, { n, text: MEGABYTE }))) {
          await askAs(app)(COMMIT, { c: app.container, changes: [change] });
        }
      }
    });

    test("paused sockets hold their user's share and no more, while another app is served", async () => {
      const caller = newCaller();
      await together(20, async (at) => {
        const socket = await caller.socket();
        socket.pause();
        socket.start(CHANGES, { c: greedy.container, s: scopeFrom(at) });
      });
      await expect.poll(() => server.services.sync.feed.watcherCount(greedy.container)).toBe(20);
      await expect.poll(() => usage().held).toBeGreaterThan(24 * MiB);
      const live = server.as(quiet.token).subscribe(CHANGES, { c: quiet.container });
      expect((await live.next()).items).toHaveLength(8);
      await live.close();
      expect((await askAs(quiet)(pageOf(quiet))).items).toHaveLength(8);
      expect(usage().held).toBeLessThan(72 * MiB);
      expect(await askAs(greedy)("{ viewer { subject } }")).toEqual({ subject: "user-0" });
    });

    test("subscriptions that need more than the share in all each get their page, in turn", async () => {
      const all = times(10, (at) =>
        server.as(greedy.token).subscribe(CHANGES, { c: greedy.container, s: scopeFrom(at) }),
      );
      const counts = await Promise.all(all.map(async (live) => (await live.next()).items.length));
      expect(counts).toEqual(Array(10).fill(8));
      await expect.poll(() => usage().held).toBe(0);
      await Promise.all(all.map((live) => live.close()));
    });

    test("an answer that is too large is refused whole", async () => {
      const record = `record(container: "${greedy.container}", collection: "c", id: "0") { data }`;
      const { data, errors } = await server.as(greedy.token).raw(`{ ${aliases(200, () => record)} }`);
      expect({ data, codes: errors.map(({ extensions }) => extensions.code) }).toEqual({
        data: undefined,
        codes: ["LIMIT_EXCEEDED"],
      });
    });

    test("idle subscriptions are counted at their size, and only their user is refused more", async () => {
      const caller = newCaller();
      const socket = await caller.socket();
      const s = [{ collection: "none", filter: { field: "n", in: times(10_000, String) } }];
      for (let at = 0; at < 20; at++) socket.start(CHANGES, { c: greedy.container, s });
      await expect.poll(() => caller.outcomes).toContain("LIMIT_EXCEEDED");
      const live = server.as(quiet.token).subscribe(CHANGES, { c: quiet.container, s });
      expect((await live.next()).items).toEqual([]);
      await live.close();
    });

    test("aggregates whose sender has gone are not begun", async () => {
      const caller = newCaller();
      const { queries } = server.services.query;
      const aggregate = queries.aggregate.bind(queries);
      const begun = vi.spyOn(queries, "aggregate").mockImplementation(async (opened, given, work) => {
        caller.leave();
        await new Promise((resolve) => work.onEnd(resolve));
        return aggregate(opened, given, work);
      });
      onTestFinished(() => begun.mockRestore());
      await caller.ask(
        `{ ${aliases(200, () => `aggregate(container: "${greedy.container}", collection: "c") { count }`)} }`,
      );
      await expect.poll(() => usage().kept).toBe(0);
      await askAs(greedy)(pageOf(greedy));
      expect(begun.mock.calls.length).toBeLessThanOrEqual(16);
    });

    test("another app's write does not wait behind a queue of large ones", async () => {
      const { access, sync } = server.services;
      const [big, small] = await Promise.all(
        [greedy, quiet].map(({ token }) => access.authenticate({ authorization: `Bearer ${token}` })),
      );
      await sync.commits.commit(small, quiet.container, [upsert(0, { round: 0 }, "small")]);
      const order: string[] = [];
      const writes = times(10, async (round) => {
        await sync.commits.commit(
          big,
          greedy.container,
          times(1000, (id) => upsert(id, { round }, "bulk")),
        );
        order.push("large");
      });
      await sync.commits.commit(small, quiet.container, [upsert(0, { round: 1 }, "small")]);
      expect(order.length).toBeLessThanOrEqual(2);
      await Promise.all(writes);
    });

    test("a long push lets another app's writes in, and still applies each commit once, in order", async () => {
      const { access, sync } = server.services;
      const [big, small] = await Promise.all(
        [greedy, quiet].map(({ token }) => access.authenticate({ authorization: `Bearer ${token}` })),
      );
      const write = (round) => sync.commits.commit(small, quiet.container, [upsert(0, { round }, "beside")]);
      await write(-1);
      const changes = [{ op: "UPDATE", collection: "c", id: "0", increment: { n: 1 } }];
      const push = (from) =>
        sync.commits.push(
          big,
          greedy.container,
          "device",
          times(30, (at) => ({ sequence: from + at, changes })),
        );
      let isPushing = true;
      const pushes = Promise.all([push(1), push(31)]).finally(() => (isPushing = false));
      let rounds = 0;
      while (isPushing) await write(rounds++);
      const counts = (await pushes).flatMap(({ outcomes }) => outcomes.map(({ results }) => results[0].record.data.n));
      expect(counts).toEqual(times(60, (at) => at + 1));
      expect(rounds).toBeGreaterThan(3);
    });

    test("a long list, and an error far down a long document, come out as they would unbroken", async () => {
      await askAs(quiet)(COMMIT, { c: quiet.container, changes: times(2000, (n) => upsert(1000 + n, { n }, "list")) });
      const list = `records(container: "${quiet.container}", collection: "list", first: 2000) { items { id data _version } }`;
      expect((await askAs(quiet)(`{ ${list} }`)).items).toEqual(
        times(2000, (n) => ({ id: `${1000 + n}`, data: { n }, _version: 1 })),
      );
      for (const field of ["missing", 'record(container: "none", collection: "c", id: "0") { id }']) {
        const { errors } = await server.raw(`${"\n".repeat(70_000)}{ ${field} }`);
        expect(errors[0].locations).toEqual([{ line: 70_001, column: 3 }]);
      }
    });
  },
  { maxBufferedResponseBytes: 96 * MiB, maxOperationBytes: 16 * MiB },
);
