import { expect, onTestFinished, test } from "vitest";
import { describeInBrowser, launchBrowser, servePage } from "../support/browser.ts";
import { spawnServer } from "../support/process.ts";
import { apiClient } from "../support/server.ts";
import { startSmtp } from "../support/smtp.ts";

const shows = (page, id: string, text: string) =>
  expect.poll(() => page.locator(`#${id}`).allTextContents(), { timeout: 30_000 }).toEqual([text]);

async function answer(page, name: string, text: string) {
  await page.fill(`input[name=${name}]`, text);
  await page.press(`input[name=${name}]`, "Enter");
}

/** Runs in the page: all the text that its origin has in IndexedDB. */
async function storedText() {
  const done = (request) => new Promise<any>((resolve) => (request.onsuccess = () => resolve(request.result)));
  const values = [];
  for (const { name } of await indexedDB.databases()) {
    const database = await done(indexedDB.open(name));
    for (const store of database.objectStoreNames) {
      values.push(await done(database.transaction(store).objectStore(store).getAll()));
    }
    database.close();
  }
  return JSON.stringify(values, (_, value) => (value instanceof Uint8Array ? new TextDecoder().decode(value) : value));
}

describeInBrowser("a team app in Chromium, on `tidemark serve` alone", () => {
  test("an invited address signs up, edits with the owner, is removed, and loses its copy", async () => {
    const smtp = await startSmtp();
    let apiKey: string;
    const config = (_, response) => response.end(JSON.stringify({ url: server.url, apiKey }));
    const [server, site, browser] = await Promise.all([
      spawnServer({ args: ["--smtp-url", smtp.settings.smtpUrl, "--mail-from", smtp.settings.mailFrom] }),
      servePage(new URL("./page.tsx", import.meta.url), { "/config": config }),
      launchBrowser(),
    ]);
    onTestFinished(async () => void (await Promise.all([browser.close(), site.close(), smtp.close()])));
    const operator = apiClient(server.url, server.adminKey);
    apiKey = (await operator.request("mutation { updateApp(input: { accounts: true }) { key } }")).updateApp.key;
    const [ada, bob] = [await browser.newPage(), await browser.newPage()];

    await ada.goto(site.url);
    await answer(ada, "email", "ada@example.com");
    await answer(ada, "workspace", "Launch");
    await answer(ada, "note", "agenda");
    await answer(ada, "invite", "bob@example.com");
    await shows(ada, "invited", "bob@example.com");

    await bob.goto((await smtp.mailTo("bob@example.com", /invited to "Launch"/)).link);
    await answer(bob, "email", "bob@example.com");
    await shows(bob, "problem", "unverified EMAIL_NOT_VERIFIED");
    await bob.goto((await smtp.mailTo("bob@example.com", /Confirm/)).link);
    await shows(bob, "workspaces", "Launch");
    await shows(bob, "notes", "agenda");
    await shows(ada, "members", "ada OWNER,bob EDITOR");
    await shows(ada, "invited", "");

    await answer(bob, "note", "budget");
    await answer(ada, "note", "catering");
    for (const page of [ada, bob]) await shows(page, "notes", "agenda,budget,catering");
    expect(await bob.evaluate(storedText)).toContain("catering");

    await answer(ada, "remove", "bob@example.com");
    await shows(bob, "workspaces", "none");
    await shows(ada, "members", "ada OWNER");
    await expect.poll(() => bob.evaluate(storedText), { timeout: 30_000 }).not.toMatch(/agenda|catering|Launch/);
  }, 180_000);
});
