import { expect, it, onTestFinished, vi } from "vitest";
import { verified } from "../../src/server/access/verified-caller.ts";
import { modelsOf, sqlOf } from "../../src/server/store/database.ts";
import { actor, admin, CHANGES, codeOf, newApp, refusal } from "../access/fixtures.ts";
import { startOidc } from "../support/oidc.ts";
import { describeOnEachDatabase, startServer } from "../support/server.ts";
import { appWithAccounts, codeIn, newAddress, PAGE, PASSWORD, visitorOf } from "./fixtures.ts";

describeOnEachDatabase("accounts", (server, database) => {
  const callerOf = async ({ token }) => verified(await server.services.access.authenticate({ authorization: token }));

  it("are off until the app turns them on, and their tokens stop while it turns them off", async () => {
    const app = await newApp(server);
    const visitor = visitorOf(server, app.key);
    await expect(visitor.withCode(newAddress())).rejects.toThrow("tidemark app update --accounts");
    await app.updateApp({ accounts: true });
    const ada = await visitor.withCode(newAddress());
    await app.updateApp({ accounts: false });
    expect(await codeOf(ada.viewer())).toBe("UNAUTHENTICATED");
  });

  it("signs up, and gives row rules the address only once it is verified by its own session", async () => {
    const app = await appWithAccounts(server);
    const email = newAddress();
    const ada = await app.signUp(` ${email.toUpperCase()}`, { name: "Ada", page: PAGE });
    expect(ada.account).toMatchObject({ email, emailVerified: false, name: "Ada", logins: ["password"] });
    const before = await callerOf(ada);
    expect({ email: before.email, verified: before.emailVerified, claim: before.claims.email }).toEqual({
      email,
      verified: false,
    });
    const notes = await ada.open("~notes");
    const code = codeIn(app.mailTo(email));
    expect(app.mailTo(email).text).toContain(`${PAGE}#tidemark=verify&email=${encodeURIComponent(email)}&code=${code}`);

    const other = await app.signUp(newAddress());
    const verify = ({ session }) => app.mutate("verifyEmail", { session, code }, "{ emailVerified }");
    expect(await refusal(verify(other))).toMatchObject({ reason: "WRONG_CODE" });
    await verify(ada);
    expect(await codeOf(ada.viewer())).toBe("UNAUTHENTICATED");
    const renewed = await app.enter("renewSession", { session: ada.session });
    expect(await callerOf(renewed)).toMatchObject({ emailVerified: true, claims: { email } });
    expect(await (await app.signIn(email)).open("~notes")).toBe(notes);
  });

  it("answers alike for an address with an account and one without", async () => {
    const app = await appWithAccounts(server);
    const [taken, free] = [newAddress(), newAddress()];
    const owner = await app.signUp(taken);
    await app.verify(owner);
    async function answersFor(email: string) {
      const failure = async (call) => ({ ...(await refusal(call)), message: (await refusal(call)).message });
      const answers = {
        signIn: await failure(app.signIn(email, "not the password")),
        reset: await app.mutate("sendPasswordReset", { email }),
        wrongCode: await failure(app.enter("resetPassword", { email, code: "1", password: "any other one" })),
      };
      const { account, session } = await app.signUp(email, { password: "my own password" });
      expect(account.subject).not.toBe(owner.account.subject);
      const wrongVerification = await failure(app.mutate("verifyEmail", { session, code: "1" }, "{ email }"));
      return { ...answers, wrongVerification, account: { ...account, subject: null, email: null } };
    }
    expect(await answersFor(taken)).toEqual(await answersFor(free));
    expect(app.mailTo(taken).subject).toBe("You already have an account");
    expect((await app.signUp(taken)).account.subject).toBe(owner.account.subject);
  });

  it("gives an address to the one who proves it, and not to an earlier claim", async () => {
    const app = await appWithAccounts(server);
    const email = newAddress();
    const early = await app.signUp(email);
    const earlyCode = codeIn(app.mailTo(email));
    const owner = await app.withCode(email);
    expect(owner.account).toMatchObject({ emailVerified: true, logins: [] });
    expect(owner.account.subject).not.toBe(early.account.subject);
    const verifying = app.mutate("verifyEmail", { session: early.session, code: earlyCode }, "{ email }");
    expect(await codeOf(verifying)).toBe("ALREADY_EXISTS");
    expect(await codeOf(app.enter("signInWithCode", { email, code: codeIn(app.mailTo(email)) }))).toBe("FORBIDDEN");
  });

  it("lets an unverified user sign in and reset the password after someone else has claimed the address", async () => {
    const app = await appWithAccounts(server);
    const email = newAddress();
    const { subject } = (await app.signUp(email)).account;
    const later = await app.signUp(email, { password: "another password" });
    expect((await app.signIn(email)).account.subject).toBe(subject);
    expect((await app.signIn(email, "another password")).account.subject).toBe(later.account.subject);
    await app.mutate("sendPasswordReset", { email });
    expect(app.mailTo(email).text).toContain("never confirmed");
    const reset = await app.enter("resetPassword", { email, code: codeIn(app.mailTo(email)), password: PASSWORD });
    expect(reset.account.subject).toBe(subject);
  });

  it("warns a user whose code is for another account than the one that they made and never confirmed", async () => {
    const app = await appWithAccounts(server);
    const email = newAddress();
    const warns = () => app.mailTo(email).text.includes("This code is for a separate one");
    const first = await app.signUp(email);
    expect(warns()).toBe(false);
    await app.signUp(email, { password: "another password" });
    expect(warns()).toBe(true);
    await app.mutate("sendSignInCode", { email });
    expect(warns()).toBe(true);
    await app.mutate("sendEmailVerification", { session: first.session });
    await app.verify(first);
    await app.mutate("sendSignInCode", { email });
    expect(warns()).toBe(false);
  });

  it("resets a password once with a code, which ends every session and verifies the address", async () => {
    const app = await appWithAccounts(server);
    const email = newAddress();
    const ada = await app.signUp(email);
    await app.mutate("sendPasswordReset", { email, page: PAGE });
    const input = { email, code: codeIn(app.mailTo(email)), password: "a new password" };
    expect(await codeOf(app.enter("resetPassword", { ...input, password: "short" }))).toBe("BAD_INPUT");
    const again = await app.enter("resetPassword", input);
    expect(again.account).toMatchObject({ subject: ada.account.subject, emailVerified: true });
    expect(await codeOf(ada.viewer())).toBe("UNAUTHENTICATED");
    expect(await refusal(app.sessions(ada))).toMatchObject({ reason: "SESSION_ENDED" });
    expect(await refusal(app.enter("resetPassword", input))).toMatchObject({ reason: "WRONG_CODE" });
    expect(await refusal(app.signIn(email))).toMatchObject({ reason: "WRONG_PASSWORD" });
    const elsewhere = app.mutate("sendPasswordReset", { email, page: "https://elsewhere.example/" });
    await expect(elsewhere).rejects.toThrow("allowedOrigins");
  });

  it("ends one session or all, with their tokens and sockets, on every server", async () => {
    const app = await appWithAccounts(server);
    const second = database === "postgresql" ? await startServer({ databaseUrl: server.settings.databaseUrl }) : server;
    if (second !== server) onTestFinished(second.close);
    const email = newAddress();
    const phone = await app.withCode(email, { device: { name: "Phone" } });
    const tablet = await app.withCode(email, { device: { name: "Tablet" } });
    const laptop = await visitorOf(second, app.key).withCode(email);
    const stranger = await app.withCode(newAddress());
    const sessions = await app.sessions(phone);
    expect(sessions).toMatchObject([{ device: null }, { device: "Tablet" }, { device: "Phone", current: true }]);
    expect(await app.mutate("signOut", { session: stranger.session, id: sessions[1].id })).toBe(0);
    expect(await app.mutate("signOut", { session: phone.session, id: sessions[1].id })).toBe(1);
    expect(await codeOf(tablet.viewer())).toBe("UNAUTHENTICATED");

    const changes = laptop.subscribe(CHANGES, { c: await phone.open("~notes") });
    onTestFinished(changes.close);
    await changes.next();
    expect(await app.mutate("signOut", { session: phone.session, everywhere: true })).toBe(2);
    expect(await codeOf(changes.next())).toBe("UNAUTHENTICATED");
    expect(await codeOf(app.enter("renewSession", { session: laptop.session }))).toBe("UNAUTHENTICATED");
    expect((await stranger.viewer()).subject).toBe(stranger.account.subject);
  });

  it("keeps apps apart, and stores no secret that would sign anyone in", async () => {
    const [one, two] = [await appWithAccounts(server), await appWithAccounts(server)];
    const email = newAddress();
    const ada = await one.signUp(email);
    await one.verify(ada);
    expect(await codeOf(two.signIn(email))).toBe("FORBIDDEN");
    expect(await codeOf(two.sessions(ada))).toBe("UNAUTHENTICATED");
    await one.mutate("sendSignInCode", { email });
    const code = codeIn(one.mailTo(email));
    expect(await codeOf(two.enter("signInWithCode", { email, code }))).toBe("FORBIDDEN");
    expect((await two.withCode(email)).account.subject).not.toBe(ada.account.subject);
    expect(await two.call(`mutation { deleteAccount(subject: "${ada.account.subject}") }`)).toBe(false);

    const tables = ["user", "login", "session", "challenge"];
    const rowsOf = ({ id }) =>
      Promise.all(
        tables.map((name) =>
          sqlOf(server.services.store).all(`SELECT * FROM account_${name} WHERE "appId" = $1`, [id]),
        ),
      );
    const stored = JSON.stringify(await rowsOf(one));
    for (const secret of [PASSWORD, ada.session, `"${code}`]) expect(stored).not.toContain(secret);
    await admin(server).call(`mutation { deleteApp(id: "${two.id}") }`);
    expect((await rowsOf(two)).flat()).toEqual([]);
    expect((await one.enter("signInWithCode", { email, code })).account.subject).toBe(ada.account.subject);
  });

  it("lets a new account take over an anonymous user, whose secret then opens nothing", async () => {
    const app = await appWithAccounts(server, { anonymousSignIn: true });
    const device = { anonymousSecret: crypto.randomUUID() };
    const anonymously = () => app.mutate("signInAnonymously", { secret: device.anonymousSecret }, "{ token }");
    const guest = actor(server, (await anonymously()).token);
    const notes = await guest.open("~notes");
    const ada = await app.withCode(newAddress(), { device });
    expect({ kept: ada.keptAnonymousData, notes: await ada.open("~notes") }).toEqual({ kept: true, notes });
    expect(await codeOf(guest.viewer())).toBe("UNAUTHENTICATED");
    await expect(anonymously()).rejects.toThrow("has become an account");
    const next = await app.withCode(newAddress(), { device });
    expect({ kept: next.keptAnonymousData, role: await next.role(notes) }).toEqual({ kept: false, role: "NONE" });
  });

  it("deletes an account with what is its alone, and leaves what it shared", async () => {
    const app = await appWithAccounts(server);
    const email = newAddress();
    const ada = await app.signUp(email);
    const bob = await app.withCode(newAddress());
    await ada.open("~notes");
    await ada.newContainer();
    const team = await ada.newContainer();
    await ada.setRole(team, "SUBJECT", bob.account.subject, "EDITOR");
    const remove = (password: string) => app.mutate("deleteMyAccount", { session: ada.session, password });
    expect(await refusal(remove("not the password"))).toMatchObject({ reason: "WRONG_PASSWORD" });
    await remove(PASSWORD);
    expect(await app.list()).toEqual([team]);
    expect((await server.services.sync.containers.byId(team)).config.grants).toMatchObject([{ role: "EDITOR" }]);
    expect(await codeOf(ada.viewer())).toBe("UNAUTHENTICATED");
    expect(await codeOf(app.signIn(email))).toBe("FORBIDDEN");
  });

  it("lets the app's secret list its users and sessions, and remove them", async () => {
    const app = await appWithAccounts(server);
    const users = [await app.withCode(newAddress()), await app.withCode(newAddress())];
    const [{ subject, email }] = users.map(({ account }) => account).sort((a, b) => (a.subject < b.subject ? -1 : 1));
    const list = (args: string) => app.call(`{ accounts(${args}) { items { email } cursor hasMore } }`);
    expect(await list("first: 1")).toEqual({ items: [{ email }], cursor: subject, hasMore: true });
    expect(await list(`after: "${subject}"`)).toMatchObject({ items: [{}], hasMore: false });
    expect((await list(`email: "${email}"`)).items).toEqual([{ email }]);
    const sessions = () => app.call(`{ accountSessions(subject: "${subject}") { address } }`);
    expect(await sessions()).toEqual([{ address: "127.0.0.1" }]);
    expect(await app.call(`mutation { endAccountSessions(subject: "${subject}") }`)).toBe(1);
    expect(await sessions()).toEqual([]);
    expect(await app.call(`mutation { deleteAccount(subject: "${subject}") }`)).toBe(true);
    expect((await list("first: 9")).items).toHaveLength(1);
  });

  it("signs in with a provider, which joins an account only by an address that it has verified", async () => {
    const oidc = await startOidc();
    onTestFinished(oidc.close);
    const app = await appWithAccounts(server);
    const set = "mutation ($app: ID, $input: AccountProviderInput!) { setAccountProvider(app: $app, input: $input) }";
    await expect(app.call(set, { input: oidc.input })).rejects.toThrow("Only the admin key");
    await admin(server).call(set, { app: app.id, input: oidc.input });
    async function begin(profile: object) {
      oidc.profile = profile;
      const { url, flow } = await app.mutate("startProviderSignIn", { provider: "mock", page: PAGE }, "{ url flow }");
      return { provider: "mock", page: PAGE, flow, query: new URL(await oidc.visit(url)).search };
    }
    const signIn = async (profile: object) => (await app.enter("signInWithProvider", await begin(profile))).account;
    const email = newAddress();
    const { subject } = (await app.withCode(email)).account;

    expect(await signIn({ sub: "1", email, email_verified: true })).toMatchObject({ subject, logins: ["mock"] });
    expect(oidc.tokenRequests[0].body).toMatchObject({ redirect_uri: PAGE, code_verifier: expect.any(String) });
    const unproven = await signIn({ sub: "2", email, name: "Two\0" });
    expect(unproven).toMatchObject({ email, emailVerified: false, name: "Two " });
    expect(unproven.subject).not.toBe(subject);
    expect((await signIn({ sub: "2", email })).subject).toBe(unproven.subject);
    expect(await signIn({ id: 3 })).toMatchObject({ email: null, emailVerified: false });

    const [mine, theirs] = [await begin({ sub: "1" }), await begin({ sub: "1" })];
    const finish = (answer: object) => app.enter("signInWithProvider", answer);
    expect(await refusal(finish({ ...theirs, flow: mine.flow }))).toMatchObject({ reason: "PROVIDER_REFUSED" });
    expect((await finish(mine)).account.subject).toBe(subject);
    expect(await refusal(finish(mine))).toMatchObject({ reason: "PROVIDER_REFUSED" });
  });
});

it("refuses a password that was replaced while it was being checked", async () => {
  const server = await startServer();
  onTestFinished(server.close);
  const app = await appWithAccounts(server);
  const email = newAddress();
  const ada = await app.signUp(email);
  const { store } = server.services;
  const write = store.write.bind(store);
  // The first write of a sign-in is its session, which comes once the password has been accepted.
  vi.spyOn(store, "write").mockImplementationOnce(async (work) => {
    await write((tx) => modelsOf(tx).accountLogin.updateMany({ data: { password: "00:00" } }));
    return write(work);
  });
  expect(await refusal(app.signIn(email))).toMatchObject({ reason: "WRONG_PASSWORD" });
  expect(await app.sessions(ada)).toHaveLength(1);
});

it("ends a session that has not been used for sessionDays, and asks an old one for the password", async () => {
  const server = await startServer({ sessionDays: 2 });
  onTestFinished(server.close);
  const app = await appWithAccounts(server);
  const [used, unused] = [await app.withCode(newAddress()), await app.withCode(newAddress())];
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  for (let day = 1; day <= 3; day++) {
    vi.setSystemTime(Date.now() + 86_400_000);
    await app.enter("renewSession", { session: used.session });
  }
  expect(await refusal(app.sessions(unused))).toMatchObject({ reason: "SESSION_ENDED" });
  expect(await refusal(app.mutate("deleteMyAccount", { session: used.session }))).toMatchObject({
    reason: "SIGN_IN_AGAIN",
  });
});

it("limits wrong passwords, mails and attempts, whether or not the address has an account", async () => {
  const limits = { maxWrongPasswordsPerHour: 1, maxAccountMailsPerHour: 2, maxAccountAttemptsPerMinute: 10 };
  const server = await startServer(limits);
  onTestFinished(server.close);
  for (const hasAccount of [true, false]) {
    const app = await appWithAccounts(server);
    const email = newAddress();
    if (hasAccount) await app.withCode(email);
    else await app.mutate("sendSignInCode", { email });
    expect(await codeOf(app.signIn(email))).toBe("FORBIDDEN");
    expect(await refusal(app.signIn(email))).toMatchObject({ code: "RATE_LIMITED", limit: "maxWrongPasswordsPerHour" });
    await app.withCode(email);
    expect(await refusal(app.mutate("sendPasswordReset", { email }))).toMatchObject({
      limit: "maxAccountMailsPerHour",
    });
    const many = Array.from({ length: 15 }, () => app.mutate("sendSignInCode", { email: newAddress() }));
    expect(await refusal(Promise.all(many))).toMatchObject({ limit: "maxAccountAttemptsPerMinute" });
    await Promise.allSettled(many);
  }
});
