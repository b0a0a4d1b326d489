import { afterAll, beforeAll, expect, test } from "vitest";
import { fromRoot } from "../../scripts/layout.mjs";
import { buildConsole } from "../console/build.ts";
import { describeInBrowser, launchBrowser } from "../support/browser.ts";
import { freePort, RunningProcess, tempDirectory } from "../support/process.ts";

describeInBrowser("the to-do example", () => {
  let browser, example, url;

  beforeAll(async () => {
    buildConsole();
    const flags = ["--port", String(await freePort()), "--sync-port", "0", "--data", tempDirectory()];
    example = new RunningProcess(process.execPath, [fromRoot("examples/todo/start.mjs"), ...flags], {});
    [, url] = await example.waitForOutput(/(http\S+)\?user=one/);
    browser = await launchBrowser();
  }, 180_000);
  afterAll(() => Promise.all([browser?.close(), example?.stop()]));

  test("two users share a list, and an offline edit outlives a reload and then merges", async () => {
    const context = await browser.newContext();
    const [one, two] = [await context.newPage(), await context.newPage()];
    await one.goto(`${url}?user=one`);
    await one.getByLabel("New to-do").fill("Milk");
    await one.keyboard.press("Enter");
    await two.goto(`${url}?user=two`);
    await two.getByLabel("Done: Milk").waitFor();

    await two.getByLabel("Offline").click();
    await two.getByLabel("Done: Milk").click();
    await two.getByRole("listitem").getByText("Pending").waitFor();
    await one.getByLabel("Title").fill("Oat milk");
    await one.keyboard.press("Enter");
    await two.reload();
    await two.getByText("offline · 1 to send").waitFor();
    expect(await two.getByLabel("Done: Milk").isChecked()).toBe(true);

    await two.getByLabel("Offline").click();
    for (const page of [one, two]) {
      await page.getByRole("checkbox", { name: "Done: Oat milk", checked: true }).waitFor();
      await page.getByRole("listitem").getByText("Synced").waitFor();
    }
  });
});
