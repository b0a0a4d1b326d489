import { expect, test } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { actor, admin, codeOf, newApp, refusal } from "./fixtures.ts";

describeOnEachDatabase("apps", (server) => {
  test("the admin key is the secret of the app default", async () => {
    expect(await admin(server).viewer()).toMatchObject({ appId: "default", subject: null, kind: "ADMIN" });
    const { token } = await admin(server).mint({ subject: "alice" });
    expect(await actor(server, token).viewer()).toMatchObject({ appId: "default", subject: "alice", kind: "USER" });
  });

  test("two apps each have their own container under one alias", async () => {
    const [a, b] = [await newApp(server), await newApp(server)];
    const [ofA, ofB] = [await a.open("shop"), await b.open("shop")];
    await a.create("shop", "n", { by: "a" });
    expect(await b.get("shop", "n")).toBeUndefined();
    expect([await a.list(), await b.list()]).toEqual([[ofA], [ofB]]);
    expect(await admin(server).list()).toEqual(expect.arrayContaining([ofA, ofB]));
  });

  test("another app's container reads exactly like one that does not exist", async () => {
    const [a, b] = [await newApp(server), await newApp(server)];
    const id = await a.open("hidden");
    const probe = () => Promise.all([id, "hidden"].flatMap((c) => [refusal(b.page(c)), refusal(b.create(c, "n"))]));
    const whileThere = await probe();
    await a.request("mutation ($id: ID!) { deleteContainer(container: $id) }", { id });
    expect(whileThere.map(({ code }) => code)).toEqual(Array(4).fill("NOT_FOUND"));
    expect(whileThere).toEqual(await probe());
  });

  test("a grant shares a container with another app's secret, but not with its users", async () => {
    const [a, b] = [await newApp(server), await newApp(server)];
    const id = await a.open("shared");
    await a.setRole(id, "APP", b.id, "EDITOR");
    await a.setRole(id, "SUBJECT", "alice", "OWNER");
    await b.create(id, "n");
    expect(await b.list()).toEqual([id]);
    expect(await b.role("shared")).toBe("NONE");
    expect(await (await b.user("alice")).role(id)).toBe("NONE");
  });

  test("an app that co-owns a container cannot probe its app's aliases", async () => {
    const [a, b] = [await newApp(server), await newApp(server)];
    const id = await a.newContainer();
    await a.setRole(id, "APP", b.id, "OWNER");
    const rename = b.request('mutation ($id: ID!) { updateContainer(container: $id, input: { alias: "x" }) { id } }', {
      id,
    });
    expect(await codeOf(rename)).toBe("FORBIDDEN");
  });

  test("rotating a secret stops the old one and its stand-ins, and keeps users signed in", async () => {
    const app = await newApp(server);
    const alice = await app.user("alice");
    const { token } = await admin(server).call("mutation ($id: ID!) { createAppToken(app: $id) { token } }", {
      id: app.id,
    });
    const standIn = actor(server, token);
    expect(await standIn.viewer()).toMatchObject({ appId: app.id, kind: "APP" });
    expect(await codeOf(standIn.request("mutation { rotateAppSecret { secret } }"))).toBe("FORBIDDEN");

    const { secret, key } = await app.call("mutation { rotateAppSecret { key secret } }");
    expect(key).toBe(app.key);
    expect([await codeOf(app.viewer()), await codeOf(standIn.viewer())]).toEqual([
      "UNAUTHENTICATED",
      "UNAUTHENTICATED",
    ]);
    expect((await actor(server, secret).viewer()).appId).toBe(app.id);
    expect((await alice.viewer()).subject).toBe("alice");
  });

  test("no secret, admin key or token is stored as it is", async () => {
    const app = await newApp(server);
    const { token, id } = await app.user("alice");
    const tables = await Promise.all(
      ["app", "token", "access_state"].map((table) => server.services.store.all(`SELECT * FROM ${table}`)),
    );
    const stored = JSON.stringify(tables);
    expect(stored).toContain(id);
    for (const secret of [app.secret, server.adminKey, token.split(".")[2]]) expect(stored).not.toContain(secret);
  });

  test("deleting an app ends its credentials and deletes its containers", async () => {
    const app = await newApp(server);
    const alice = await app.user("alice");
    const ids = [await app.open("all"), await alice.open("~notes")];
    const remove = () => admin(server).call("mutation ($id: ID!) { deleteApp(id: $id) }", { id: app.id });
    expect([await remove(), await remove()]).toEqual([true, false]);
    for (const caller of [app, alice, app.visitor]) expect(await codeOf(caller.viewer())).toBe("UNAUTHENTICATED");
    for (const id of ids) expect(await admin(server).role(id)).toBe("NONE");
  });

  test("the default app can be neither deleted nor rotated through the API", async () => {
    expect(await codeOf(server.request('mutation { deleteApp(id: "default") }'))).toBe("BAD_INPUT");
    expect((await refusal(server.request("mutation { rotateAppSecret { id } }"))).message).toContain(
      "tidemark admin-key",
    );
  });

  test("an app cannot manage another, or raise its own limits", async () => {
    const [a, b] = [await newApp(server), await newApp(server)];
    expect(await codeOf(a.updateApp({ name: "Mine" }, b.id))).toBe("NOT_FOUND");
    expect(await codeOf(a.mint({ subject: "alice", app: b.id }))).toBe("NOT_FOUND");
    expect(await codeOf(a.updateApp({ limits: { maxAppBytes: 1e15 } }))).toBe("FORBIDDEN");
  });

  test("changes to one app that race are all kept", async () => {
    const app = await newApp(server);
    await Promise.all([
      app.updateApp({ name: "New" }),
      app.updateApp({ anonymousSignIn: true }),
      app.updateApp({ syncEnabled: false }),
    ]);
    expect(await app.call("{ app { name anonymousSignIn syncEnabled } }")).toEqual({
      name: "New",
      anonymousSignIn: true,
      syncEnabled: false,
    });
  });

  test.each([
    [{ name: "" }, "name"],
    [{ name: "a\0b" }, "NUL"],
    [{ allowedOrigins: ["example.com"] }, "not an origin"],
    [{ allowedOrigins: ["https://example.com/app"] }, "not an origin"],
    [{ limits: { maxCats: 1 } }, "not a limit"],
    [{ limits: { maxAppBytes: -1 } }, "whole number"],
    [{ limits: [] }, "object"],
    [{ identityProviders: [{ issuer: "i", audience: "a", jwksUrl: "file:///keys" }] }, "jwksUrl"],
    [{ identityProviders: [{ issuer: "tidemark", audience: "a", jwksUrl: "https://example.com" }] }, "own"],
  ])("the setting %j is refused with its cause", async (input, cause) => {
    expect(await refusal(admin(server).updateApp(input))).toMatchObject({
      code: "BAD_INPUT",
      message: expect.stringContaining(cause),
    });
  });

  test("allowed origins bind the app's tokens and key", async () => {
    const app = await newApp(server);
    const { token } = await app.user("alice");
    const { allowedOrigins } = await app.updateApp({
      allowedOrigins: ["HTTPS://App.example.com:443/", "https://*.preview.test", "capacitor://localhost"],
    });
    expect(allowedOrigins).toEqual(["https://app.example.com", "https://*.preview.test", "capacitor://localhost"]);
    const from = (origin: string) => actor(server, { authorization: token, origin }).viewer();
    for (const origin of ["https://app.example.com", "https://a.preview.test", "capacitor://localhost", server.url]) {
      expect((await from(origin)).subject).toBe("alice");
    }
    for (const origin of [
      "https://example.com",
      "http://app.example.com",
      "https://apreview.test",
      "https://a.preview.test.example",
      "null",
    ]) {
      expect(await codeOf(from(origin))).toBe("FORBIDDEN");
    }
    expect(await codeOf(actor(server, { "x-api-key": app.key, origin: "https://example.com" }).viewer())).toBe(
      "FORBIDDEN",
    );
    await app.updateApp({ allowedOrigins: null });
    expect((await from("https://example.com")).subject).toBe("alice");
  });

  test("a credential in the wrong header is told where it belongs", async () => {
    const app = await newApp(server);
    expect((await refusal(actor(server, app.key).viewer())).message).toContain("x-api-key");
    expect((await refusal(actor(server, { "x-api-key": app.secret }).viewer())).message).toContain("not its secret");
    expect(await refusal(actor(server, {}).viewer())).toMatchObject({ code: "UNAUTHENTICATED", reason: "MISSING" });
  });
});
