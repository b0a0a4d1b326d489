import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { restoreBackup } from "../../src/server/features/backup/restore.ts";
import { takeBackup } from "../../src/server/features/backup/take.ts";
import { actor, codeOf, newApp, refusal } from "../access/fixtures.ts";
import { newStore, serve } from "../operations/stores.ts";
import { DATABASES } from "../support/postgres.ts";
import { tempDirectory } from "../support/process.ts";
import { describeOnEachDatabase, startServer } from "../support/server.ts";
import { codeInMail, newTeam, sharer } from "./fixtures.ts";

describeOnEachDatabase("sharing", (server, database) => {
  test("a link gives its role to as many users as it has uses, even if they race on two servers", async () => {
    const { ada, user, c } = await newTeam(server);
    const other = database === "postgresql" ? await startServer(server.settings) : server;
    if (other !== server) onTestFinished(other.close);
    const { code } = await ada.invite(c, { maxUses: 2 });
    const users = await Promise.all(["b", "c", "d", "e", "f"].map((name) => user(name)));
    const outcomes = await Promise.all(
      users.map(({ token }, at) =>
        sharer(actor(at % 2 ? other : server, token))
          .accept(code)
          .then(
            ({ role }) => role,
            ({ code: failure }) => failure,
          ),
      ),
    );
    expect(outcomes.sort()).toEqual(["EDITOR", "EDITOR", "NOT_FOUND", "NOT_FOUND", "NOT_FOUND"]);
    expect(await ada.members(c)).toHaveLength(3);
    expect(await ada.invitations(c)).toEqual([]);
  });

  test("accepting can be repeated, lowers no role, and does not let a removed member back in", async () => {
    const { ada, user, c } = await newTeam(server);
    const bob = await user("bob");
    const { code } = await ada.invite(c, { maxUses: 5 });
    expect((await ada.accept(code)).role).toBe("OWNER");
    expect([await bob.accept(code), await bob.accept(code)]).toEqual(Array(2).fill({ id: c, role: "EDITOR" }));
    expect(await ada.invitations(c)).toEqual([{ email: null, role: "EDITOR", uses: 1, maxUses: 5, invitedBy: "ada" }]);
    await ada.setRole(c, "SUBJECT", "bob", "VIEWER");
    expect((await bob.accept(code)).role).toBe("VIEWER");
    await ada.setRole(c, "SUBJECT", "bob", "NONE");
    expect(await codeOf(bob.accept(code))).toBe("NOT_FOUND");
  });

  test("a code that is revoked, expired, another app's, or for a deleted container is as one that never was", async () => {
    const { app, ada, user, c } = await newTeam(server);
    const bob = await user("bob");
    const { message } = await refusal(bob.accept("tm_invite_00"));
    const [revoked, brief, open] = [await ada.invite(c), await ada.invite(c, { ttlSeconds: 60 }), await ada.invite(c)];
    expect(await sharer(app.visitor).offer(open.code)).toEqual({ title: "Team", role: "EDITOR", inviterName: "ADA" });

    const revoke = `revokeInvitation(id: "${revoked.invitation.id}", container:`;
    expect(await bob.call(`mutation { ${revoke} "${await bob.newContainer()}") }`)).toBe(false);
    expect(await ada.call(`mutation { ${revoke} "${c}") }`)).toBe(true);
    await expect(bob.accept(revoked.code)).rejects.toThrow(message);
    await expect(bob.accept(open.invitation.id)).rejects.toThrow(message);
    await expect(sharer(await (await newApp(server)).user("bob")).accept(open.code)).rejects.toThrow(message);

    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 61_000, shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    await expect(bob.accept(brief.code)).rejects.toThrow(message);
    await server.services.sharing.purge();
    expect(await server.services.store.all(`SELECT id FROM invitation WHERE container = '${c}'`)).toHaveLength(1);

    await ada.call(`mutation { deleteContainer(container: "${c}") }`);
    await expect(bob.accept(open.code)).rejects.toThrow(message);
    expect(await bob.offer(open.code)).toBeNull();
  });

  test("an owner's invitations end with their ownership, and do not come back with it", async () => {
    const { ada, user, c } = await newTeam(server);
    const [bob, eve] = [await user("bob", { groups: ["admins"] }), await user("eve")];
    await ada.setRole(c, "GROUP", "admins", "OWNER");
    const [bobs, adas] = [await bob.invite(c, { role: "OWNER" }), await ada.invite(c)];
    await ada.setRole(c, "GROUP", "admins", "EDITOR");
    expect(await codeOf(bob.accept(bobs.code))).toBe("NOT_FOUND");
    await ada.setRole(c, "GROUP", "admins", "OWNER");
    expect(await codeOf(eve.accept(bobs.code))).toBe("NOT_FOUND");
    expect((await eve.accept(adas.code)).role).toBe("EDITOR");
  });

  test("an invitation to an address needs that address, verified", async () => {
    const { ada, user, c, mailTo } = await newTeam(server);
    await ada.invite(c, { email: " Bob@Example.com", role: "OWNER" });
    const replaced = codeInMail(mailTo("bob@example.com"));
    await ada.invite(c, { email: "bob@example.com", page: "http://localhost:5173/join" });
    const code = codeInMail(mailTo("bob@example.com"));
    expect(mailTo("bob@example.com").text).toContain(`http://localhost:5173/join#invitation=${code}`);

    const pretender = await user("eve", { claims: { email: "bob@example.com", email_verified: false } });
    const received = "{ receivedInvitations { id title } }";
    expect(await refusal(pretender.accept(code))).toMatchObject({ code: "FORBIDDEN", reason: "EMAIL_NOT_VERIFIED" });
    expect(await refusal((await user("eve")).accept(code))).toMatchObject({ reason: "OTHER_EMAIL" });
    expect(await pretender.call(received)).toEqual([]);

    const bob = await user("bob");
    const [offer, ...others] = await bob.call(received);
    expect({ title: offer.title, others }).toEqual({ title: "Team", others: [] });
    expect(await codeOf(pretender.accept(offer.id))).toBe("NOT_FOUND");
    expect(await codeOf(bob.accept(replaced))).toBe("NOT_FOUND");
    expect((await bob.accept(offer.id)).role).toBe("EDITOR");
  });

  test("sharing with an address looks the same whether or not it has an account, and then reaches its member", async () => {
    const { app, ada, user, c, mailTo } = await newTeam(server);
    await app.updateApp({ accounts: true });
    await app.visitor.call('mutation { signUp(email: "known@example.com", password: "correct horse") { token } }');
    for (const name of ["known", "bob"]) expect(await ada.shareWith(c, `${name}@example.com`, "VIEWER")).toBe(true);
    const [known, unknown] = await ada.invitations(c);
    expect({ ...known, email: "" }).toEqual({ ...unknown, email: "" });
    expect(await ada.members(c)).toHaveLength(1);

    const bob = await user("bob");
    await bob.accept(codeInMail(mailTo("bob@example.com")));
    await ada.shareWith(c, "bob@example.com", "EDITOR");
    expect(await bob.role(c)).toBe("EDITOR");
    for (const name of ["known", "bob"]) await ada.shareWith(c, `${name}@example.com`, "NONE");
    expect({ role: await bob.role(c), open: await ada.invitations(c) }).toEqual({ role: "NONE", open: [] });
  });

  test("members see names, owners see the addresses of those who accepted, and the crowd sees nobody", async () => {
    const { ada, user, c } = await newTeam(server);
    const [bob, cy, passer] = [await user("bob"), await user("cy"), await user("passer")];
    await bob.accept((await ada.invite(c)).code);
    await ada.setRole(c, "SUBJECT", "cy", "VIEWER");
    await ada.setRole(c, "USERS", null, "EDITOR");
    expect(await cy.members(c)).toEqual([
      { subject: "ada", role: "OWNER", name: "ADA", email: null, isYou: false },
      { subject: "bob", role: "EDITOR", name: "BOB", email: null, isYou: false },
      { subject: "cy", role: "VIEWER", name: "CY", email: "cy@example.com", isYou: true },
    ]);
    expect(await ada.members(c)).toMatchObject([
      { email: "ada@example.com" },
      { email: "bob@example.com" },
      { name: "CY", email: null },
    ]);
    expect(await codeOf(passer.members(c))).toBe("FORBIDDEN");

    expect(await bob.leave(c)).toBe("EDITOR");
    await ada.setRole(c, "SUBJECT", "bob", "VIEWER");
    expect((await ada.members(c)).at(-1)).toMatchObject({ subject: "bob", name: null, email: null });
    await expect(passer.leave(c)).rejects.toThrow("no grant of your own");
    await expect(ada.leave(c)).rejects.toThrow("last owner");
  });

  test("a key makes one container, for its first sender, and never another", async () => {
    const { ada, user } = await newTeam(server);
    const key = crypto.randomUUID();
    const ids = await Promise.all([1, 2, 3].map(() => ada.newContainer({ key })));
    expect(new Set(ids).size).toBe(1);
    expect(await codeOf((await user("eve")).newContainer({ key }))).toBe("NOT_FOUND");
    await ada.call(`mutation { deleteContainer(container: "${ids[0]}") }`);
    expect(await codeOf(ada.newContainer({ key }))).toBe("NOT_FOUND");
    await expect(ada.newContainer({ key: "short" })).rejects.toThrow("22 to 128");
    await expect(ada.newContainer({ key, alias: "~a" })).rejects.toThrow("not both");
  });

  test("a bad invitation is refused by its cause, and leaves nothing", async () => {
    const { app, ada, c } = await newTeam(server);
    const cases = [
      [{ role: "NONE" }, "VIEWER, EDITOR or OWNER"],
      [{ maxUses: 0 }, "maxUses"],
      [{ maxUses: 1_000_000 }, "the limit is"],
      [{ ttlSeconds: 0 }, "ttlSeconds"],
      [{ ttlSeconds: 91 * 86_400 }, "the limit is"],
      [{ email: "a@example.com, b@example.com" }, "not an email address"],
      [{ email: "a@example.com", maxUses: 2 }, "one use"],
      [{ email: "a@example.com", page: "https://elsewhere.example/" }, "allowedOrigins"],
    ] as const;
    for (const [input, cause] of cases) await expect(ada.invite(c, input)).rejects.toThrow(cause);
    expect(await ada.invitations(c)).toEqual([]);

    await app.updateApp({ anonymousSignIn: true });
    const { token } = await app.visitor.call(
      `mutation { signInAnonymously(secret: "${crypto.randomUUID()}") { token } }`,
    );
    const guest = sharer(actor(server, token));
    await expect(guest.invite(await guest.newContainer(), { email: "a@example.com" })).rejects.toThrow("anonymous");
  });
});

test("a container's title stays one quoted line of the mail, after the invitation's own link", async () => {
  const server = await startServer();
  onTestFinished(server.close);
  const { ada, mailTo } = await newTeam(server);
  const c = await ada.newContainer({ title: 'Hi"\r\nBcc: eve@example.com\n\nhttp://localhost/other' });
  await ada.invite(c, { email: "bob@example.com", page: "http://localhost/join" });
  const { subject, text } = mailTo("bob@example.com");
  expect(subject).toMatch(/^You are invited to "Hi\\".*"$/);
  expect(text).not.toMatch(/^(Bcc|http:\/\/localhost\/other)/m);
  expect(/http\S+/.exec(text)[0]).toContain("/join#invitation=");
});

test("attempts, invitations and mails are rate-limited", async () => {
  const limits = { maxInvitationAttemptsPerMinute: 2, maxUserInvitationsPerHour: 3, maxAddressInvitationsPerHour: 1 };
  const server = await startServer(limits);
  onTestFinished(server.close);
  const { ada, user, c } = await newTeam(server);
  const { code } = await ada.invite(c, { email: "bob@example.com" });
  const again = await refusal(ada.shareWith(c, "bob@example.com", "OWNER"));
  expect(again).toMatchObject({ code: "RATE_LIMITED", limit: "maxAddressInvitationsPerHour" });
  await ada.invite(c);
  expect((await refusal(ada.invite(c))).limit).toBe("maxUserInvitationsPerHour");

  const eve = await user("eve");
  await eve.offer("guess");
  await refusal(eve.accept("guess"));
  expect((await refusal(eve.accept(code))).limit).toBe("maxInvitationAttemptsPerMinute");
  expect((await (await user("bob")).accept(code)).role).toBe("EDITOR");
});

test("a backup holds no code, and carries invitations and members to another database", async () => {
  const [source, target] = [await newStore("sqlite"), await newStore(DATABASES.at(-1))];
  const before = await serve(source);
  const { ada, user, c } = await newTeam(before);
  const bob = await user("bob");
  const { code } = await ada.invite(c);
  const stored = JSON.stringify(await before.services.store.all("SELECT * FROM invitation"));
  const file = join(tempDirectory(), "backup.tar");
  await takeBackup(source, file);
  expect(stored).toContain(c);
  expect(stored + readFileSync(file, "latin1")).not.toContain(code.slice(-32));

  await restoreBackup(target, file);
  const restored = sharer(actor(await serve(target), bob.token));
  await restored.accept(code);
  expect(await restored.members(c)).toMatchObject([{ name: "ADA" }, { name: "BOB" }]);
});
