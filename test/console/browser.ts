import type { Browser, Locator, Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { launchBrowser } from "../support/browser.ts";
import { startServer, type TestServer } from "../support/server.ts";
import { buildConsole } from "./build.ts";

/**
 * A server with the built console, and a browser. Every test also checks that no page threw, broke the content
 * security policy or asked another host for anything.
 */
export function consoleFixture() {
  const server = {} as TestServer;
  const pages: Page[] = [];
  const faults: string[] = [];
  let browser: Browser;

  beforeAll(async () => {
    buildConsole();
    Object.assign(server, await startServer());
    browser = await launchBrowser();
  }, 180_000);

  afterEach(async () => {
    await Promise.all(pages.splice(0).map((page) => page.context().close()));
    expect(faults.splice(0)).toEqual([]);
  });

  afterAll(async () => {
    await browser?.close();
    await server.close?.();
  });

  /** Follows the sign-in link, then goes to `path` in the default app. */
  async function open(path?: string, { key = server.adminKey, url = server.url, width = 1280 } = {}): Promise<Page> {
    const page = await (await browser.newContext({ viewport: { width, height: 800 } })).newPage();
    pages.push(page);
    page.on("pageerror", (error) => faults.push(error.message));
    page.on(
      "console",
      (message) => /Content Security Policy|Trusted/.test(message.text()) && faults.push(message.text()),
    );
    page.on("request", (request) => {
      if (new URL(request.url()).origin !== url || request.url().includes(key))
        faults.push(`request for ${request.url()}`);
    });
    await page.goto(`${url}/#key=${encodeURIComponent(key)}`);
    if (path) await page.goto(`${url}/#/default/${path}`);
    return page;
  }

  const commit = (container: string, ...changes: object[]) =>
    server.request(
      "mutation ($container: ID!, $changes: [Change!]!) { commit(container: $container, changes: $changes) { revision } }",
      {
        container,
        changes: changes.map((change) => ({ op: "UPSERT", collection: "todos", ...change })),
      },
    );

  /** Makes a container whose collection "todos" holds these records, by id. */
  async function seed(records: Record<string, object>, input = {}): Promise<string> {
    const container = await server.newContainer(input);
    await commit(container, ...Object.entries(records).map(([id, set]) => ({ id, set })));
    return container;
  }

  async function stored(container: string, id: string) {
    const query =
      'query ($container: ID!, $id: ID!) { record(container: $container, collection: "todos", id: $id) { data } }';
    return (await server.request(query, { container, id })).record?.data;
  }

  return { server, open, commit, seed, stored };
}

export const press = (within: Page | Locator, name: string) =>
  within.getByRole("button", { name, exact: true }).click();
export const shows = (within: Page | Locator, text: string | RegExp) => within.getByText(text).first().waitFor();
export const region = (page: Page, name: string) => page.getByRole("region", { name, exact: true });
export const topDialog = (page: Page) => page.getByRole("dialog").last();

/** The texts in one column of the rows that are drawn. */
export const column = (page: Page, at: number) => page.locator(`.grid-row > :nth-child(${at + 1})`).allTextContents();

/** Edits a card of the Settings tab, and saves it. */
export async function saveCard(page: Page, title: string, edit: (card: Locator) => Promise<unknown>): Promise<void> {
  const card = region(page, title);
  await edit(card);
  await press(card, "Save");
  await card.getByText("Not saved yet").waitFor({ state: "detached" });
}
