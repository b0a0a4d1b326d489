import type { Browser, Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { press, shows } from "../console/browser.ts";
import { buildConsole } from "../console/build.ts";
import { describeInBrowser, launchBrowser } from "../support/browser.ts";
import { ADMIN_KEY } from "../support/server.ts";
import { HOSTS, type Host, startHost } from "./hosts.ts";

describeInBrowser("under a prefix", { timeout: 180_000 }, () => {
  let browser: Browser;
  beforeAll(async () => {
    buildConsole();
    browser = await launchBrowser();
  }, 180_000);
  afterAll(() => browser?.close());

  describe.each(["Express, mounted by path", "Fastify"])("in %s", (name) => {
    let host: Host;
    beforeAll(async () => {
      host = await startHost(HOSTS[name]);
    });
    afterAll(() => host.close());

    /** `faults` gathers the page's errors, and whatever it asks for outside the prefix or does not get. */
    async function open(path: string): Promise<{ page: Page; faults: string[] }> {
      const context = await browser.newContext();
      onTestFinished(() => context.close());
      context.setDefaultTimeout(60_000);
      const faults: string[] = [];
      context.on("weberror", (error) => faults.push(error.error().message));
      context.on("response", (response) => {
        const isOutside = response.url().startsWith("http") && !response.url().startsWith(host.url);
        if (isOutside || response.status() >= 400) faults.push(`${response.status()} ${response.url()}`);
      });
      const page = await context.newPage();
      await page.goto(`${host.url}${path}#key=${ADMIN_KEY}`);
      return { page, faults };
    }

    test("the console opens without a final slash, shows writes live, and uploads and previews a file", async () => {
      const { page, faults } = await open("");
      await shows(page, "Welcome to Tidemark");
      await press(page, "Create container");
      await press(page, "Add record");
      expect(await page.getByLabel("Snippet").locator("pre").innerText()).toContain(host.url);
      await expect
        .poll(async () => (await host.request("{ containers { items { revision } } }")).containers.items)
        .toEqual([{ revision: 1 }]);
      const [{ id, collections }] = (await host.request("{ containers { items { id collections { name } } } }"))
        .containers.items;
      await host.request(`mutation {
        createRecord(container: "${id}", collection: "${collections[0].name}", data: { title: "From outside" }) { record { id } }
      }`);
      await shows(page, "Another record has arrived");
      await page.getByRole("link", { name: "Show the data" }).click();
      await shows(page.getByRole("grid"), "From outside");

      await page.goto(`${host.url}/#/default/containers/${await host.newContainer({ kind: "FILES" })}`);
      const buffer = Buffer.from('<svg xmlns="http://www.w3.org/2000/svg" width="20" height="9"/>');
      await page.locator("input[type=file]").setInputFiles({ name: "a.svg", mimeType: "image/svg+xml", buffer });
      await press(page, "a.svg");
      await expect.poll(() => page.locator(".preview").evaluate((image) => image.naturalWidth)).toBe(20);
      expect(faults).toEqual([]);
    });

    test("GraphiQL loads, writes and subscribes", async () => {
      const { page, faults } = await open("/graphql");
      for (const tab of ["Write", "Watch"]) {
        await page.locator(".graphiql-tab-button", { hasText: tab }).click();
        await page.locator(".graphiql-query-editor .view-lines", { hasText: tab }).waitFor();
        await page.locator(".graphiql-execute-button").click();
        await page
          .locator(".result-window .view-lines", { hasText: tab === "Watch" ? /changes.*Milk/s : "Milk" })
          .waitFor();
      }
      expect(faults).toEqual([]);
    });
  });
});
