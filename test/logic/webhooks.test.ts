import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { declareApp } from "../../src/core/definition/deploy/declare.ts";
import { restoreBackup } from "../../src/server/features/backup/restore.ts";
import { takeBackup } from "../../src/server/features/backup/take.ts";
import { Receiver } from "../../src/server/features/webhooks/receiver.ts";
import { newWebhookSecret } from "../../src/server/features/webhooks/state.ts";
import { resolveSettings } from "../../src/server/settings/index.ts";
import { admin, codeOf, newApp, refusal } from "../access/fixtures.ts";
import { deployer } from "../deploys/fixtures.ts";
import { DATABASES } from "../support/postgres.ts";
import { tempDirectory } from "../support/process.ts";
import { describeOnEachDatabase, startServer } from "../support/server.ts";

const SETTINGS = { webhookRetryMs: 10, logLevel: "error" };
const eventually = (check: () => unknown) => vi.waitFor(check, { timeout: 40_000, interval: 20 });
const upTo = (count: number) => Array.from({ length: count }, (_, at) => at + 1);

/** `answer` gives a status, or nothing to leave the request hanging. */
async function startReceiver() {
  const requests = [];
  const http = createServer(async (request, response) => {
    const body = await text(request);
    const received = { body, headers: request.headers, ...JSON.parse(body) };
    const status = await receiver.answer(received);
    requests.push({ ...received, status });
    if (status) response.writeHead(status, { location: "/elsewhere" }).end();
  });
  await once(http.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void http.close().closeAllConnections());
  const receiver = {
    url: `http://127.0.0.1:${(http.address() as AddressInfo).port}/hook`,
    requests,
    answer: (_): number | undefined | Promise<number> => 200,
    taken: (c?: string) => requests.filter(({ status, data }) => status === 200 && (!c || data.container.id === c)),
    revisions: (c: string) => receiver.taken(c).map(({ data }) => data.revision),
  };
  return receiver;
}

const definitionWith = (webhooks: object) => ({
  version: 1,
  templates: { team: { collections: { notes: {}, tasks: {} } } },
  webhooks,
});

/** An app whose webhooks the operator has deployed. */
async function appWith(server, webhooks: object) {
  const app = await newApp(server);
  const { declarations } = await declareApp(definitionWith(webhooks));
  const deploy = "mutation ($app: ID, $d: JSON!) { deploy(app: $app, declarations: $d, confirmed: true) { applied } }";
  await admin(server).call(deploy, { app: app.id, d: declarations });
  const log = `query ($c: ID, $pending: Boolean, $first: Int, $after: String) {
    webhookDeliveries(webhook: "main", container: $c, pending: $pending, first: $first, after: $after) {
      items { id revision pending attempts lastStatus lastError payload } cursor hasMore
    }
  }`;
  return {
    ...app,
    c: await app.newContainer({ template: "team" }),
    status: async () => (await app.call("{ webhooks { name origin secret pending } }"))[0],
    log: (variables = {}) => app.call(log, variables),
  };
}

describeOnEachDatabase(
  "webhooks",
  (server) => {
    test("are signed, and narrowed by template, collection and filter", async () => {
      const receiver = await startReceiver();
      const filter = { field: "urgent", eq: true };
      const app = await appWith(server, {
        main: { url: receiver.url, templates: ["team"], collections: ["notes"], filter },
      });
      const { c } = app;
      await app.create(await app.newContainer(), "no template", { urgent: true });
      await admin(server).create(await admin(server).newContainer(), "another app's", { urgent: true });
      await app.create(c, "calm");
      await codeOf(app.commit(c, { op: "CREATE", id: "refused", set: { urgent: true } }, { op: "CREATE", id: "calm" }));
      const set = { urgent: true, text: "é\0\ud800" };
      await app.commit(c, { op: "CREATE", id: "n", set }, { op: "CREATE", collection: "tasks", set });
      await app.update(c, "n", { urgent: false });
      await app.update(c, "n", { urgent: true });
      await app.remove(c, "n");
      await eventually(() => expect(receiver.revisions(c)).toEqual([2, 3, 4, 5]));

      const verifier = new Webhook((await app.status()).secret);
      const messages = receiver.requests.map(({ body, headers }) => verifier.verify(body, headers));
      expect(messages).toMatchObject([
        {
          type: "commit",
          data: { container: { id: c, template: "team" }, writes: [{ id: "n", before: null, after: set }] },
        },
        { data: { writes: [{ action: "update", before: { urgent: true }, after: { urgent: false } }] } },
        { data: { writes: [{ action: "update", _version: 3 }] } },
        { data: { writes: [{ action: "delete", after: null }] } },
      ]);

      const rotated = new Webhook(await app.call('mutation { rotateWebhookSecret(webhook: "main") }'));
      await app.create(c, "later", set);
      const { body, headers } = await eventually(() => receiver.requests[4] ?? expect.unreachable());
      expect(rotated.verify(body, headers)).toEqual(verifier.verify(body, headers));
    });

    test("are retried in order, and one container's refusals hold up no other's", async () => {
      const receiver = await startReceiver();
      const app = await appWith(server, { main: { url: receiver.url } });
      const other = await app.newContainer();
      receiver.answer = ({ data }) => (data.container.id === app.c && data.revision === 2 ? 302 : 200);
      for (const n of upTo(5)) for (const c of [app.c, other]) await app.create(c, `${n}`);
      await eventually(() => expect(receiver.revisions(other)).toEqual(upTo(5)));
      await eventually(async () => {
        const { items } = await app.log({ c: app.c, pending: true });
        expect(items).toMatchObject([{ revision: 5, attempts: 0 }, {}, {}, { revision: 2, lastStatus: 302 }]);
        expect(items[3].attempts).toBeGreaterThan(2);
      });
      await app.request(`mutation { deleteContainer(container: "${app.c}") }`);
      receiver.answer = () => 200;
      await eventually(() => expect(receiver.revisions(app.c)).toEqual(upTo(5)));
      const retried = receiver.requests.filter(({ data }) => data.container.id === app.c && data.revision === 2);
      expect(new Set(retried.map(({ headers }) => headers["webhook-id"])).size).toBe(1);
    });

    test("keep a log, from which a message can be sent again", async () => {
      const receiver = await startReceiver();
      const app = await appWith(server, { main: { url: receiver.url } });
      for (const n of upTo(3)) await app.create(app.c, `${n}`);
      await eventually(async () =>
        expect(await app.status()).toMatchObject({ pending: 0, origin: new URL(receiver.url).origin }),
      );
      const page = await app.log({ first: 2 });
      expect(page).toMatchObject({
        items: [{ revision: 3 }, { revision: 2, attempts: 1, lastStatus: 200 }],
        hasMore: true,
      });
      const [first] = (await app.log({ after: page.cursor })).items;
      expect(first.payload).toEqual(JSON.parse(receiver.requests[0].body));

      const resend = `mutation { resendWebhookDelivery(webhook: "main", id: "${first.id}") { pending } }`;
      expect(await codeOf((await appWith(server, { main: { url: receiver.url } })).call(resend))).toBe("NOT_FOUND");
      expect(await app.call(resend)).toEqual({ pending: true });
      await eventually(() => expect(receiver.revisions(app.c)).toEqual([1, 2, 3, 1]));
      expect(receiver.requests[3].headers["webhook-id"]).toBe(first.id);
    });

    test("one that never answers holds up no write and no other webhook, and its messages go when it is removed", async () => {
      const [dead, alive] = [await startReceiver(), await startReceiver()];
      dead.answer = () => undefined;
      const app = await appWith(server, { main: { url: dead.url }, other: { url: alive.url } });
      const containers = await Promise.all(upTo(10).map(() => app.newContainer()));
      for (const c of containers) await app.create(c, "n");
      await eventually(() => expect(alive.taken()).toHaveLength(10));
      expect(await app.status()).toMatchObject({ name: "main", pending: 10 });
      await deployer(server, app.secret)(definitionWith({ other: { url: alive.url } }));
      const left = `SELECT DISTINCT "webhook" FROM "webhook_delivery" WHERE "appId" = $1`;
      await eventually(async () =>
        expect(await server.services.store.all(left, [app.id])).toEqual([{ webhook: "other" }]),
      );
    });

    test("only the operator can point one at an address that is not public", async () => {
      const { url } = await startReceiver();
      const app = await appWith(server, { main: { url } });
      const deploy = deployer(server, app.secret);
      await deploy(definitionWith({ main: { url, collections: ["notes"] } }));
      const secure = url.replace("http:", "https:");
      for (const webhooks of [{ main: { url: `${url}/2` } }, { second: { url } }, { main: { url: secure } }]) {
        const message = expect.stringContaining("only the admin key");
        expect(await refusal(deploy(definitionWith(webhooks)))).toMatchObject({ code: "FORBIDDEN", message });
      }
    });
  },
  { ...SETTINGS, webhookTimeoutSeconds: 120 },
);

test("an address that nobody approved gets no request", async () => {
  const receiver = await startReceiver();
  const send = (isApproved: boolean) =>
    new Receiver(receiver.url, isApproved).send(
      "msg_1",
      "{}",
      [newWebhookSecret()],
      30_000,
      new AbortController().signal,
    );
  expect(await send(false)).toMatchObject({ lastError: "The address is not a public https one." });
  expect(receiver.requests).toEqual([]);
  expect(await send(true)).toMatchObject({ lastStatus: 200, lastError: null });
});

describe.each(DATABASES)("on %s", (database) => {
  test("a receiver that falls too far behind is told which revisions it missed, and gets the rest", async () => {
    const receiver = await startReceiver();
    receiver.answer = () => 503;
    const apps = [definitionWith({ main: { url: receiver.url } })];
    const first = await startServer({ database, apps, ...SETTINGS });
    const c = await first.newContainer();
    for (const n of upTo(12)) await admin(first).create(c, `${n}`, { text: "x".repeat(1000) });
    await first.close();
    // A server trims when it starts.
    const server = await startServer({ ...first.settings, maxWebhookBytes: 8000 });
    onTestFinished(() => server.close());
    await eventually(() => expect(receiver.requests.at(-1)?.type).toBe("commits.missed"));
    receiver.answer = () => 200;
    await eventually(() => expect(receiver.revisions(c).at(-1)).toBe(12));
    const [notice, ...rest] = receiver.taken();
    expect(notice).toMatchObject({ type: "commits.missed", data: { container: { id: c }, fromRevision: 1 } });
    expect(rest.map(({ data }) => data.revision)).toEqual(upTo(12).slice(notice.data.throughRevision));
    expect(rest.length).toBeGreaterThan(2);
  });
});

test("a backup holds the waiting messages and the secret", async () => {
  const receiver = await startReceiver();
  receiver.answer = () => 503;
  const server = await startServer(SETTINGS);
  const app = await appWith(server, { main: { url: receiver.url } });
  await app.create(app.c, "n");
  const { secret } = await app.status();
  const [file, data] = [join(tempDirectory(), "backup"), tempDirectory()];
  await takeBackup(server.services.settings, file);
  await server.close();
  await restoreBackup(resolveSettings({ data }), file, {});
  receiver.answer = () => 200;
  const restored = await startServer({ data, ...SETTINGS });
  onTestFinished(() => restored.close());
  const { body, headers } = await eventually(() => receiver.taken()[0] ?? expect.unreachable());
  expect(new Webhook(secret).verify(body, headers)).toMatchObject({ data: { revision: 1 } });
});

test.runIf(DATABASES.includes("postgresql"))(
  "of two servers one sends at a time, and the other takes over",
  async () => {
    const receiver = await startReceiver();
    const one = await startServer({
      database: "postgresql",
      apps: [definitionWith({ main: { url: receiver.url } })],
      ...SETTINGS,
    });
    const two = await startServer({ databaseUrl: one.settings.databaseUrl, ...SETTINGS });
    onTestFinished(async () => void (await Promise.all([one.close(), two.close()])));
    const c = await one.newContainer();
    await Promise.all(upTo(30).map((n) => admin(n % 2 ? one : two).create(c, `${n}`)));
    await eventually(async () => expect(await admin(one).call("{ webhooks { pending } }")).toEqual([{ pending: 0 }]));
    expect(receiver.revisions(c)).toEqual(upTo(30));
    await one.close();
    await admin(two).create(c, "after");
    await eventually(() => expect(receiver.revisions(c)).toEqual(upTo(31)));
  },
);
