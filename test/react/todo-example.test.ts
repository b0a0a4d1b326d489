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

  test("notices name the to-do and the sides, and a deleted to-do comes back whole", async () => {
    const context = await browser.newContext();
    const [one, two] = [await context.newPage(), await context.newPage()];
    const row = (page, title) => page.getByRole("listitem").filter({ has: page.getByLabel(`Done: ${title}`) });
    await one.goto(`${url}?user=one`);
    await two.goto(`${url}?user=two`);
    for (const title of ["Jam", "Tea", "Rice"]) {
      await one.getByLabel("New to-do").fill(title);
      await one.keyboard.press("Enter");
      await row(two, title).waitFor();
    }

    // The other's title arrives while this one is still being typed.
    await row(two, "Rice").getByLabel("Title").fill("Wild rice");
    await row(one, "Rice").getByLabel("Title").fill("Red rice");
    await one.keyboard.press("Enter");
    await one.getByText("· 0 to send").waitFor();
    await row(one, "Red rice").getByText("Synced").waitFor();
    await two.keyboard.press("Enter");
    await two.getByText("you set title to “Wild rice” and someone set it to “Red rice”. Theirs was kept.").waitFor();
    await two.getByRole("button", { name: "Use mine" }).click();
    await row(one, "Wild rice").waitFor();

    await two.getByLabel("Offline").click();
    await two.getByLabel("Done: Jam").click();
    await two.getByLabel("Delete Tea").click();
    await one.getByLabel("Delete Jam").click();
    await one.getByLabel("Done: Tea").click();
    await one.getByRole("checkbox", { name: "Done: Tea", checked: true }).waitFor();
    await row(one, "Tea").getByText("Synced").waitFor();
    await two.getByLabel("Offline").click();
    await two.getByText("You deleted “Tea” while someone set done to “true”.").waitFor();
    const notice = two.locator("aside", { hasText: "Someone deleted “Jam” while you set done to “true”." });
    await notice.getByRole("button", { name: "Bring it back" }).click();
    await one.getByRole("checkbox", { name: "Done: Jam", checked: true }).waitFor();
  });
});
