import { afterAll, beforeAll, expect, test } from "vitest";
import { EXAMPLES } from "../../src/server/gateway/graphiql/examples.ts";
import { describeInBrowser, launchBrowser } from "../support/browser.ts";
import { startServer } from "../support/server.ts";

describeInBrowser("GraphiQL", { timeout: 180_000 }, () => {
  let server;
  let browser;
  beforeAll(async () => {
    [server, browser] = await Promise.all([startServer(), launchBrowser()]);
  });
  afterAll(async () => {
    await browser?.close();
    await server?.close();
  });

  async function newProfile() {
    const context = await browser.newContext();
    context.setDefaultTimeout(90_000);
    const seen = { requests: [], problems: [] };
    context.on("request", (request) => seen.requests.push(request.url()));
    context.on("weberror", (error) => seen.problems.push(error.error().message));
    context.on("console", (message) => /^(error|warning)$/.test(message.type()) && seen.problems.push(message.text()));
    async function open(path) {
      const page = await context.newPage();
      await page.goto(server.url + path);
      return page;
    }
    return { seen, open, close: () => context.close() };
  }

  async function runTab(page, name) {
    await page.bringToFront();
    await page.locator(".graphiql-tab-button", { hasText: name }).click();
    await page.locator(".graphiql-query-editor .view-lines", { hasText: name }).waitFor();
    await page.locator(".graphiql-execute-button").click();
  }
  const result = (page, text) => page.locator(".result-window .view-lines", { hasText: text }).waitFor();

  test("the printed link signs in, every example runs, and a write in one tab arrives in another", async () => {
    const { seen, open, close } = await newProfile();
    const writer = await open(`/graphql#key=${server.adminKey}`);
    await runTab(writer, "Write");
    await result(writer, "Milk");
    expect(writer.url()).toBe(`${server.url}/graphql`);
    expect(await writer.locator(".graphiql-tab-button").count()).toBe(EXAMPLES.length);
    await runTab(writer, "Sync");
    await result(writer, "baseSync");

    const [watcher] = await Promise.all([
      writer.waitForEvent("popup"),
      writer.getByRole("button", { name: "Open a second tab" }).click(),
    ]);
    await runTab(watcher, "Watch");
    await result(watcher, "Milk");
    await runTab(writer, "Count");
    await result(writer, "commit");
    await watcher.bringToFront();
    await result(watcher, "clicks");

    // Only the GraphQL worker, with the schema, can tell that a field is unknown.
    await watcher.locator(".graphiql-query-editor .view-lines").click();
    await watcher.keyboard.press("ControlOrMeta+a");
    await watcher.keyboard.insertText("{ nonsense }");
    await watcher.locator(".graphiql-query-editor .squiggly-error").first().waitFor();

    expect(seen.requests).toContain(`${server.url}/graphiql/graphql.worker.js`);
    expect(seen.requests.filter((url) => !url.startsWith(server.url) && !/^(data|blob):/.test(url))).toEqual([]);
    expect(seen.problems).toEqual([]);
    await close();
  });

  test("each tab keeps and shows its own identity, until it signs out", async () => {
    const { open, close } = await newProfile();
    const { token } = (await server.request('mutation { createToken(input: { subject: "<b>ana" }) { token } }'))
      .createToken;
    const first = await open(`/graphql#key=${server.adminKey}`);
    await first.locator(".graphiql-execute-button").waitFor();
    const second = await open(`/graphql#key=${token}`);
    await first.bringToFront();
    const [request] = await Promise.all([
      first.waitForRequest((request) => request.postData()?.includes("mutation Write")),
      runTab(first, "Write"),
    ]);
    expect(request.headers().authorization).toBe(`Bearer ${server.adminKey}`);
    await first.getByText("Signed in as the admin").waitFor();
    await second.bringToFront();
    await second.getByText("Signed in as the user “<b>ana”, in the app “default”").waitFor();

    await Promise.all([second.waitForEvent("load"), second.getByRole("button", { name: "Sign out" }).click()]);
    await second.getByLabel("Sign in with the admin key").waitFor();
    const stored = await second.evaluate(() => JSON.stringify([sessionStorage, localStorage]));
    expect(stored).not.toContain(token);
    expect(stored).not.toContain(server.adminKey);
    await close();
  });

  test("without a key it asks for one", async () => {
    const { open, close } = await newProfile();
    const page = await open("/graphql");
    await page.getByLabel("Sign in with the admin key").fill(server.adminKey);
    await Promise.all([page.waitForEvent("load"), page.getByRole("button", { name: "Sign in" }).click()]);
    await runTab(page, "Write");
    await result(page, "Milk");
    expect(await page.locator("#sign-in").isHidden()).toBe(true);
    if (process.env.SHOT) await page.screenshot({ path: process.env.SHOT });
    await close();
  });
});
