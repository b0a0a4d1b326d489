import { expect, test } from "vitest";
import { consoleFixture, press, shows, topDialog } from "../console/browser.ts";
import { filesAt, MiB, noise } from "../files/support.ts";
import { startBadNetwork } from "../support/bad-network.ts";
import { describeInBrowser } from "../support/browser.ts";
import { hasNginx, startNginx } from "../support/nginx.ts";
import { itemsOf } from "./callers.ts";

describeInBrowser("the console", () => {
  const { server, open, stored } = consoleFixture();

  async function openFolder({ url }) {
    const container = await server.newContainer({ kind: "FILES" });
    const page = await open(`containers/${container}`, { url });
    await shows(page, "This folder is empty");
    const upload = (sizes) =>
      page
        .locator("input[type=file]")
        .setInputFiles(
          Object.entries(sizes).map(([name, size]) => ({ name, mimeType: "image/png", buffer: noise(size) })),
        );
    return { page, upload, names: () => filesAt(server.url, server.adminKey, container).names() };
  }

  test.runIf(hasNginx)("behind nginx's limit names the proxy for a large file, and uploads the rest", async () => {
    const { page, upload, names } = await openFolder(await startNginx(server, { bodyLimit: "default" }));
    await upload({ large: 2 * MiB, small: 10 });
    await shows(page, /large: A proxy in front of/);
    await expect.poll(names).toEqual(["small"]);
  });

  test.runIf(hasNginx)("behind nginx's limit imports a file that is larger", async () => {
    const { url } = await startNginx(server, { bodyLimit: "default" });
    const container = await server.newContainer();
    const page = await open(`containers/${container}`, { url });
    const items = itemsOf({ a: 600_000, b: 600_000 });
    const buffer = Buffer.from(JSON.stringify(Object.entries(items).map(([id, note]) => ({ id, note }))));
    await press(page, "Import");
    await page.getByLabel("File", { exact: true }).setInputFiles({ name: "a.json", mimeType: "text/plain", buffer });
    await page.getByLabel("Into collection").fill("todos");
    await press(topDialog(page), "Import");
    await shows(page, "Imported 2 records");
    expect((await stored(container, "b")).note).toBe(items.b);
  });

  test("does not take a portal's page for a finished upload", async () => {
    const network = await startBadNetwork(server);
    const { page, upload } = await openFolder(network);
    network.isIntercepted = (path) => path.startsWith("/files/");
    network.page = { status: 200 };
    await upload({ photo: 10 });
    await shows(page, /photo: .* not Tidemark's .*Hotel Wi-Fi/);
  });

  test("waits for an upload that takes longer than its timeout", async () => {
    const network = await startBadNetwork(server);
    const { page, upload, names } = await openFolder(network);
    await page.clock.install();
    network.carry = () => page.clock.fastForward(60_000);
    await upload({ scan: MiB });
    await expect.poll(names).toEqual(["scan"]);
    await expect.poll(() => network.large).toEqual({ answered: 1, abandoned: 0 });
  });
});
