import { expect, onTestFinished, test, vi } from "vitest";
import { openAttachments } from "../../src/client/files/index.ts";
import { connect, memoryStorage } from "../../src/client/index.ts";
import { seamOf } from "../../src/client/seam.ts";
import { decodeBlockList } from "../../src/core/files/content.ts";
import { ATTACHMENTS_COLLECTION } from "../../src/core/model.ts";
import { admin, codeOf, refusal } from "../access/fixtures.ts";
import { newTeam } from "../access/teams.ts";
import { describeOnEachDatabase } from "../support/server.ts";
import { MiB, noise, sha256 } from "./support.ts";

const LARGE = noise(2.5 * MiB);
const LIST = `query ($c: ID!) { record(container: $c, collection: "issues", id: "i") {
  attachments { id name size mediaType _createdBy link { path } } } }`;

describeOnEachDatabase("a file that is attached to a record", (server) => {
  async function setUp(onDelete?: object) {
    const team = await newTeam(server, onDelete);
    const send = (user, path: string, init: RequestInit = {}) =>
      fetch(server.url + path, { ...init, headers: { authorization: `Bearer ${user.token}` } });
    const put = (user, id: string, body, record = "i") =>
      send(user, `/files/${team.c}/${id}?collection=issues&record=${record}&name=${id}.txt`, {
        method: "PUT",
        body: Buffer.from(body),
      });
    return {
      ...team,
      put,
      http: (user, id: string, method = "GET") => send(user, `/files/${team.c}/${id}`, { method }),
      blocks: (user, route: string, body?: string) =>
        send(user, `/blocks/${team.c}/${route}`, { method: body ? "POST" : "GET", body }),
      holdings: () => server.services.store.all('SELECT "refs" FROM "file_holding" WHERE "container" = $1', [team.c]),
    };
  }

  async function device(user, c: string, storage = memoryStorage()) {
    const client = connect({ url: server.url, token: user.token, storage, autoStart: false });
    onTestFinished(() => client.close());
    const container = await client.open(c);
    return { client, container, attachments: await openAttachments(container) };
  }

  test("is read, listed and synced by those who can read the record, for as long as they can", async () => {
    const { c, ann, bob, eve, put, http } = await setUp();
    expect((await put(ann, "a", "secret")).status).toBe(201);
    const [listed] = (await bob.call(LIST, { c })).attachments;
    expect(listed).toMatchObject({ id: "a", name: "a.txt", size: 6, mediaType: "text/plain", _createdBy: "ann" });
    expect({
      bob: await (await http(bob, "a")).text(),
      link: await (await fetch(server.url + listed.link.path)).text(),
      eve: (await http(eve, "a")).status,
      bobsNews: await bob.news(),
      evesNews: await eve.news(),
      evesQuery: await eve.ids(ATTACHMENTS_COLLECTION),
    }).toEqual({
      bob: "secret",
      link: "secret",
      eve: 404,
      bobsNews: { sent: ["a"], evicted: [] },
      evesNews: { sent: [], evicted: [] },
      evesQuery: [],
    });

    await ann.edit("projects", "p", { members: ["ann", "eve"] });
    expect({
      bob: (await http(bob, "a")).status,
      bobsLink: (await fetch(server.url + listed.link.path)).status,
      eve: await (await http(eve, "a")).text(),
      evicted: (await bob.news()).evicted,
      scoped: (await eve.page(c, undefined, { scope: [{ collection: ATTACHMENTS_COLLECTION }] })).items.map(
        ({ id }) => id,
      ),
    }).toEqual({ bob: 404, bobsLink: 404, eve: "secret", evicted: ["a", "i", "k", "p"], scoped: ["a"] });
  });

  test("follows a grant that reaches one collection, and rules that come later", async () => {
    const { app, c, ann, bob, eve, put, http } = await setUp();
    await app.setRules(c, [], "issues");
    await put(ann, "a", "open");
    await app.setRole(c, "USERS", null, "NONE");
    await app.setRole(c, "SUBJECT", "bob", "VIEWER", ["issues"]);
    await app.setRole(c, "SUBJECT", "eve", "EDITOR", ["comments"]);
    const statuses = async () => [(await http(bob, "a")).status, (await http(eve, "a")).status];
    expect(await statuses()).toEqual([200, 404]);
    await app.setRules(c, [{ allow: "OWNER", field: "assignee" }], "issues");
    expect(await statuses()).toEqual([404, 404]);
    await app.commit(c, { op: "UPDATE", collection: "issues", id: "i", set: { assignee: "bob" } });
    expect(await statuses()).toEqual([200, 404]);
  });

  test("can be added or removed only with the right to change the record", async () => {
    const { app, c, ann, bob, eve, put, http } = await setUp();
    await put(ann, "a", "one");
    const empty = { name: "e", contentHash: sha256(""), size: 0 };
    expect({
      hidden: (await put(eve, "b", "two")).status,
      byCommit: await codeOf(eve.add(ATTACHMENTS_COLLECTION, "b", { collection: "issues", record: "i", ...empty })),
      removal: (await http(eve, "a", "DELETE")).status,
      missing: (await put(ann, "b", "two", "none")).status,
      notDeclared: await codeOf(
        ann.add(ATTACHMENTS_COLLECTION, "b", { collection: "projects", record: "p", ...empty }),
      ),
      shapeless: await codeOf(ann.add(ATTACHMENTS_COLLECTION, "b", { collection: 1 })),
      moved: await codeOf(ann.edit(ATTACHMENTS_COLLECTION, "a", { record: "j" })),
    }).toEqual({
      hidden: 404,
      byCommit: "NOT_FOUND",
      removal: 404,
      missing: 404,
      notDeclared: "BAD_INPUT",
      shapeless: "BAD_INPUT",
      moved: "BAD_INPUT",
    });
    await app.setRules(
      c,
      [
        { allow: "OWNER", via: "project", field: "members", actions: ["READ"] },
        { allow: "OWNER", via: "project" },
      ],
      "issues",
    );
    expect([(await put(bob, "b", "two")).status, (await http(bob, "a", "DELETE")).status]).toEqual([403, 403]);
    expect([(await http(ann, "a", "DELETE")).status, (await http(ann, "a")).status]).toEqual([204, 404]);
  });

  test("is not given away, or betrayed, to one who knows its hashes", async () => {
    const { ann, eve, put, http, blocks } = await setUp();
    const { contentHash, size } = await (await put(ann, "a", LARGE)).json();
    const list = await (await blocks(ann, `lists/${contentHash}?attachment=a`)).text();
    const hashes = decodeBlockList(list).map(({ hash }) => hash);
    await eve.add("issues", "mine", { projectId: "other" });
    await put(eve, "own", "x", "mine");
    const attach = (id: string, content: object) =>
      eve.add(ATTACHMENTS_COLLECTION, id, { collection: "issues", record: "mine", name: "n", ...content });
    const asked = JSON.stringify(hashes);
    expect({
      missing: await (await blocks(eve, "missing", asked)).json(),
      unnamed: (await blocks(eve, "download", asked)).status,
      named: (await blocks(eve, "download?attachment=a", asked)).status,
      besideOwn: await (await blocks(eve, "download?attachment=own", asked)).text(),
      list: (await blocks(eve, `lists/${contentHash}?attachment=own`)).status,
      joined: (await blocks(eve, "lists", list)).status,
      whole: (await refusal(attach("b", { contentHash, size }))).reason,
      block: (await refusal(attach("b", { contentHash: hashes[0], size: decodeBlockList(list)[0].size }))).reason,
      swapped: (await refusal(eve.edit(ATTACHMENTS_COLLECTION, "own", { contentHash, size }))).reason,
    }).toEqual({
      missing: hashes,
      unnamed: 400,
      named: 404,
      besideOwn: "",
      list: 404,
      joined: 404,
      whole: "NOT_UPLOADED",
      block: "NOT_UPLOADED",
      swapped: "NOT_UPLOADED",
    });
    expect((await put(eve, "b", LARGE, "mine")).status).toBe(201);
    expect(sha256(Buffer.from(await (await http(eve, "b")).arrayBuffer()))).toBe(sha256(LARGE));
  });

  test("is deleted with its record, in a cascade too, and lets go of its content", async () => {
    const { ann, bob, put, holdings } = await setUp({ onDelete: "CASCADE", allowedByParent: true });
    await put(bob, "a", "one");
    await put(bob, "b", "one");
    expect(await holdings()).toEqual([{ refs: 2 }]);
    await bob.news();
    await ann.drop("projects", "p");
    expect({ news: await bob.news(), holdings: await holdings() }).toEqual({
      news: { sent: ["-a", "-b", "-i", "-k", "-p"], evicted: [] },
      holdings: [{ refs: 0 }],
    });
  });

  test("counts against the app's quota", async () => {
    const { app, ann, put } = await setUp();
    await admin(server).updateApp({ limits: { maxAppBytes: MiB } }, app.id);
    const { errors } = await (await put(ann, "a", LARGE)).json();
    expect(errors[0].extensions.limit).toBe("maxAppBytes");
  });

  test("is attached offline, outlasts a restart, is uploaded later, and reaches an observer on another device", async () => {
    const { c, ann, bob } = await setUp();
    const storage = memoryStorage();
    const first = await device(ann, c, storage);
    await first.container.pull();
    await first.container.collection("issues").create({ id: "new", projectId: "p" });
    const file = new File([LARGE], "log.bin", { type: "application/x-log" });
    const attached = await first.attachments.attach("issues", "new", file);
    expect(attached).toMatchObject({ name: "log.bin", size: LARGE.length, createdBy: "ann", pending: true });
    await first.client.close();

    const [again, other] = await Promise.all([device(ann, c, storage), device(bob, c)]);
    const seen: string[][] = [];
    other.attachments.observe("issues", "new", (list) => seen.push(list.map(({ name }) => name)));
    expect((await again.attachments.get(attached.id)).size).toBe(LARGE.length);
    await again.container.sync();
    await other.container.sync();
    const blob = await other.attachments.get(attached.id);
    expect({
      pending: again.attachments.list("issues", "new")[0].pending,
      type: blob.type,
      bytes: sha256(Buffer.from(await blob.arrayBuffer())),
      linked: (await fetch(await other.attachments.link(attached.id), { method: "HEAD" })).status,
    }).toEqual({ pending: false, type: "application/x-log", bytes: sha256(LARGE), linked: 200 });

    expect(await again.attachments.remove(attached.id)).toBe(true);
    await again.container.sync();
    await other.container.sync();
    await vi.waitFor(() => expect(seen).toEqual([[], ["log.bin"], []]));
  });

  test("leaves a device with its record, bytes and all", async () => {
    const { c, ann, bob, put } = await setUp();
    await put(ann, "a", "secret");
    const { container, attachments } = await device(bob, c);
    await container.sync();
    await attachments.get("a");
    const { blobs } = seamOf(container);
    expect(await blobs.keys()).not.toEqual([]);
    await ann.edit("projects", "p", { members: ["ann"] });
    await container.sync();
    await attachments.evict("another");
    expect({
      list: attachments.list("issues", "i"),
      blob: await attachments.get("a"),
      keys: await blobs.keys(),
    }).toEqual({ list: [], blob: undefined, keys: [] });
    expect(await codeOf(attachments.attach("issues", "i", "text", { name: "n" }))).toBe("NOT_FOUND");
  });

  test("goes at once on a device that deletes its record, with another user's comment", async () => {
    const { c, ann, bob, put } = await setUp({ onDelete: "CASCADE", allowedByParent: true });
    await put(bob, "a", "his");
    const { container, attachments } = await device(ann, c);
    await container.sync();
    await attachments.attach("issues", "i", "hers", { name: "n" });
    await container.collection("issues").delete("i");
    expect({ comments: await container.collection("comments").find(), files: attachments.list("issues", "i") }).toEqual(
      { comments: [], files: [] },
    );
    await container.sync();
    expect({
      comments: await bob.ids("comments"),
      files: await bob.ids(ATTACHMENTS_COLLECTION),
      rejections: container.rejections(),
    }).toEqual({ comments: [], files: [], rejections: [] });
  });
});
