// A browser hides nginx's 413 from a page of another origin, since that answer has no CORS headers.
import { afterAll, beforeAll, expect, test } from "vitest";
import { stored } from "../client/devices.ts";
import { describeInBrowser, launchBrowser, servePage } from "../support/browser.ts";
import { describeWithNginx, startNginx } from "../support/nginx.ts";
import { startServer } from "../support/server.ts";

declare const container, todos, openContainer;

describeInBrowser("in Chromium", () => {
  describeWithNginx("behind nginx with a low limit", () => {
    let server, site, browser, nginx;
    beforeAll(async () => {
      const page = new URL("../client/browser-page.ts", import.meta.url);
      [server, site, browser] = await Promise.all([startServer(), servePage(page), launchBrowser()]);
      nginx = await startNginx(server, { bodyLimit: "150k" });
    });
    afterAll(() => Promise.all([browser?.close(), site?.close(), nginx?.stop(), server?.close()]));

    test("a backlog arrives, and only the edit that can never pass is set aside, naming the proxy", async () => {
      const [ref, page] = await Promise.all([server.newContainer(), browser.newPage()]);
      await page.goto(site.url);
      const options = { url: nginx.url, token: server.adminKey, autoStart: false };
      await page.evaluate(([given, name]) => openContainer(given, name), [options, ref]);
      await page.evaluate(async () => {
        const sizes = Array.from({ length: 21 }, (_, n) => (n === 10 ? 200_000 : 30_000));
        await todos.createMany(sizes.map((size, n) => ({ id: String(n), text: "x".repeat(size) })));
        container.start();
      });
      await expect.poll(() => page.evaluate(() => container.pendingCount())).toBe(0);
      expect(Object.keys(await stored(server, ref))).toHaveLength(20);
      const rejections = await page.evaluate(() =>
        container.rejections().map(({ message, changes }) => ({ message, id: changes[0].id })),
      );
      expect(rejections).toEqual([{ id: "10", message: expect.stringContaining("proxy") }]);
    });
  });
});
