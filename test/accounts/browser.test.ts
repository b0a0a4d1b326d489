import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from "vitest";
import { admin } from "../access/fixtures.ts";
import { describeInBrowser, launchBrowser, servePage } from "../support/browser.ts";
import { startOidc } from "../support/oidc.ts";
import { startServer } from "../support/server.ts";
import { startSmtp } from "../support/smtp.ts";
import { appWithAccounts, newAddress, PASSWORD } from "./fixtures.ts";

declare const auth;

describeInBrowser("accounts in Chromium", () => {
  let smtp, oidc, server, app, site, browser, context;
  beforeAll(async () => {
    const config = (_, response) => response.end(JSON.stringify({ url: server.url, apiKey: app.key }));
    [smtp, oidc, site, browser] = await Promise.all([
      startSmtp(),
      startOidc(),
      servePage(new URL("./page.tsx", import.meta.url), { "/config": config }),
      launchBrowser(),
    ]);
    server = await startServer({ ...smtp.settings, basePath: "/sync" });
    app = await appWithAccounts(server, { allowedOrigins: [site.url] });
    const set = "mutation ($app: ID, $input: AccountProviderInput!) { setAccountProvider(app: $app, input: $input) }";
    await admin(server).call(set, { app: app.id, input: oidc.input });
  }, 120_000);
  afterAll(async () => {
    await Promise.all([browser?.close(), site?.close(), server?.close()]);
    await Promise.all([smtp?.close(), oidc?.close()]);
  });
  beforeEach(async () => {
    context = await browser.newContext();
  });
  afterEach(() => context.close());

  const shows = (page, id: string, text: string) =>
    page.waitForSelector(`#${id}:text-is("${text}")`, { state: "attached" });
  async function openTab(url = site.url) {
    const page = await context.newPage();
    await page.goto(url);
    await page.waitForSelector("#user");
    return page;
  }

  test("tabs agree on a sign-up, its verification and a sign-out, and the data opens offline weeks later", async () => {
    const email = newAddress();
    const [first, second] = [await openTab(), await openTab()];
    await first.evaluate((input) => auth.signUp(input), { email, password: PASSWORD });
    await shows(second, "user", `${email} unverified`);
    await second.click("text=Add");
    await shows(first, "notes", "note1");

    const fromMail = await openTab((await smtp.mailTo(email)).link);
    await shows(first, "user", `${email} verified`);
    expect(fromMail.url()).toBe(site.url);
    await fromMail.close();
    const elsewhere = await app.signIn(email);
    await expect.poll(() => elsewhere.get("~notes", "note1"), { timeout: 20_000 }).toEqual({});

    const later = await context.newPage();
    await later.route(`${server.url}/**`, (route) => route.abort());
    await later.addInitScript((ahead) => {
      const now = Date.now;
      Date.now = () => now() + ahead;
    }, 42 * 86_400_000);
    await later.goto(site.url);
    await shows(later, "notes", "note1");

    await first.evaluate(() => auth.signOut());
    await shows(second, "user", "nobody");
    await first.evaluate((input) => auth.signUp(input), { email: newAddress(), password: PASSWORD });
    await second.waitForSelector("text=Add");
    expect(await second.textContent("#notes")).toBe("");
    expect(await context.cookies()).toEqual([]);
  });

  test("signs in with a provider, and then sets a password by a link in the same tab", async () => {
    const email = newAddress();
    oidc.profile = { sub: "ada", email, email_verified: true };
    const page = await openTab();
    await page.evaluate(() => void auth.signInWithProvider("mock"));
    await shows(page, "user", `${email} verified`);
    expect(page.url()).toBe(site.url);

    await page.evaluate((input) => auth.sendPasswordReset(input), { email });
    await page.goto((await smtp.mailTo(email)).link);
    await shows(page, "link", "reset");
    const { id } = await page.evaluate((password) => auth.resetPassword({ password }), PASSWORD);
    expect((await app.signIn(email)).account).toMatchObject({ subject: id, logins: ["mock", "password"] });
  });
});
