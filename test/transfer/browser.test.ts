import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { describeInBrowser, launchBrowser, servePage } from "../support/browser.ts";
import { startServer } from "../support/server.ts";

describeInBrowser("import and export in a browser", () => {
  test("read a gzipped Windows-1252 CSV and write it back clean", async () => {
    const [server, site, browser] = await Promise.all([
      startServer(),
      servePage(new URL("page.ts", import.meta.url)),
      launchBrowser(),
    ]);
    onTestFinished(async () => void (await Promise.all([browser.close(), site.close(), server.close()])));
    const page = await browser.newPage();
    await page.goto(site.url);
    const bytes = [...gzipSync(Buffer.from("id;name;price\n007;Caf\xe9 \x80;1,5", "latin1"))];
    const given = { url: server.url, key: server.adminKey, container: await server.newContainer(), bytes };
    expect(await page.evaluate((input) => globalThis.roundTrip(input), given)).toBe(
      "\ufeffid,name,price\r\n007,Café €,1.5\r\n",
    );
  });
});
