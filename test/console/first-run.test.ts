import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeInBrowser } from "../support/browser.ts";
import { exampleProject } from "../support/docs-examples.ts";
import { RunningProcess, spawnScript } from "../support/process.ts";
import { startServer } from "../support/server.ts";
import { consoleFixture, press, region, shows, topDialog } from "./browser.ts";

describeInBrowser("a newcomer in the console", () => {
  const { server, open, seed } = consoleFixture();
  const titles = (device) => device.getByLabel("Title").evaluateAll((inputs) => inputs.map((input) => input.value));

  test("an empty server leads to a container, a record and snippets that work as pasted", async () => {
    const page = await open();
    await shows(page, "Welcome to Tidemark");
    expect(page.url()).not.toContain(server.adminKey);
    await press(page, "Create container");
    await press(page, "Add record");

    const { directory } = exampleProject();
    const snippet = page.getByLabel("Snippet").locator("pre");
    writeFileSync(join(directory, "pasted.js"), await snippet.innerText());
    const pasted = spawnScript(join(directory, "pasted.js"), [], { cwd: directory });
    await pasted.waitForOutput(/Try Tidemark/);
    await shows(page, "Another record has arrived");
    await pasted.stop();

    await press(page, "curl");
    const { stdout } = await new RunningProcess("bash", ["-c", await snippet.innerText()], {}).finished;
    expect(JSON.parse(stdout).errors).toBeUndefined();
    await page.getByRole("link", { name: "Show the data" }).click();
    for (const title of ["Try Tidemark", "Hello from my app", "Hello from curl"])
      await shows(page.getByRole("grid"), title);
  });

  test("the playground merges offline edits, with badges, and offers both values of a conflict", async () => {
    const page = await open("playground");
    const [laptop, phone] = [region(page, "Laptop"), region(page, "Phone")];
    await expect.poll(() => titles(phone)).toHaveLength(3);
    await phone.getByRole("switch", { name: "Offline" }).click();

    await phone.getByRole("checkbox", { name: "Done: Pack a picnic" }).click();
    await laptop.getByLabel("Title").nth(1).fill("Pack sandwiches");
    for (const [device, title] of [
      [laptop, "Fly the kite"],
      [phone, "Mend the kite"],
    ] as const) {
      await press(device, "Vote for Check the tide table");
      await device.getByLabel("Title").nth(2).fill(title);
      await page.keyboard.press("Enter");
    }
    await expect.poll(() => phone.locator(".task .pill").allTextContents()).toEqual(["Pending", "Pending", "Pending"]);
    await expect.poll(() => laptop.locator(".pill").allTextContents()).toEqual(Array(4).fill("Synced"));
    expect(await titles(phone)).toContain("Pack a picnic");

    await phone.getByRole("switch", { name: "Offline" }).click();
    for (const device of [laptop, phone]) {
      await device.getByRole("checkbox", { name: "Done: Pack sandwiches", checked: true }).waitFor();
      await expect.poll(() => device.getByLabel("Vote for Check the tide table").innerText()).toBe("2");
    }
    await shows(phone, "This device wrote “Mend the kite”, but “Fly the kite” reached the server first");
    await press(phone, "Use mine");
    await expect.poll(() => titles(laptop)).toContain("Mend the kite");
    await expect.poll(() => page.locator(".tour .done").count()).toBe(3);
    await expect.poll(() => phone.getByText("Conflict in").count()).toBe(0);
  });

  test("a wrong key is refused with the reason, the right one outlives a reload, and signing out forgets it", async () => {
    const page = await open(undefined, { key: "not-the-key" });
    await page.getByRole("alert").waitFor();
    await page.getByLabel("Admin key or app secret").fill(server.adminKey);
    await press(page, "Sign in");
    await page.getByRole("link", { name: "Tokens" }).waitFor();
    await page.reload();
    await press(page, "Sign out");
    await page.reload();
    await shows(page, "Sign in to the console");
    expect(await page.evaluate(() => JSON.stringify([sessionStorage, localStorage]))).not.toContain(server.adminKey);
  });

  test("the GraphiQL link carries a working key in its fragment", async () => {
    const page = await open("containers");
    const link = page.getByRole("link", { name: "GraphiQL" });
    await expect.poll(() => link.getAttribute("href")).toContain(`${server.url}/graphql#key=`);
    const key = decodeURIComponent((await link.getAttribute("href")).split("#key=")[1]);
    expect(await server.as(key).request("{ viewer { kind } }")).toEqual({ viewer: { kind: "ADMIN" } });
  });

  test("signing out also signs GraphiQL out, in open tabs and in new ones", async () => {
    const page = await open("containers");
    // The editor is large, and has no part in signing in.
    await page
      .context()
      .route("**/graphiql.js", (route) =>
        route.fulfill({ contentType: "text/javascript", body: "YogaGraphiQL = { renderYogaGraphiQL() {} };" }),
      );
    const link = page.getByRole("link", { name: "GraphiQL" });
    await expect.poll(() => link.getAttribute("href")).toContain("#key=");
    const [graphiql] = await Promise.all([page.context().waitForEvent("page"), link.click()]);
    await graphiql.waitForURL(`${server.url}/graphql`);
    await press(page, "Sign out");
    const storage = () => JSON.stringify([sessionStorage, localStorage]);
    expect(await page.evaluate(storage)).not.toContain(server.adminKey);
    await shows(graphiql, "Not signed in");
    expect(await graphiql.evaluate(storage)).not.toContain(server.adminKey);
    await page.goto(`${server.url}/graphql`);
    await shows(page, "Not signed in");
  });

  test("a new app starts empty, and its secret opens that app alone", async () => {
    await seed({ a: {} }, { title: "Of the default app" });
    const page = await open("apps");
    await press(page, "New app");
    await topDialog(page).getByLabel("Name").fill("Staging");
    await press(page, "Create app");
    const secret = await page.getByLabel("Secret", { exact: true }).innerText();

    const other = await open(undefined, { key: secret.trim() });
    await shows(other, "Welcome to Tidemark");
    expect(await other.getByRole("link", { name: /^(Apps|Of the default app)$/ }).count()).toBe(0);
    await page.keyboard.press("Escape");
    await page.getByLabel("App", { exact: true }).selectOption({ label: "App: Staging" });
    await shows(page, "Welcome to Tidemark");
  });

  test("the console says when the server is gone, and goes on when it is back", async () => {
    const first = await startServer();
    const page = await open("containers", { url: first.url });
    await shows(page, "No containers");
    await first.close();
    await shows(page, "The server cannot be reached");

    const second = await startServer({ ...first.settings, port: Number(new URL(first.url).port) });
    try {
      await second.newContainer({ title: "Made after the restart" });
      await shows(page.getByRole("table"), "Made after the restart");
    } finally {
      await second.close();
    }
  });

  test("no page is wider than a narrow screen", async () => {
    const container = await seed({ a: { title: "A long title ".repeat(20) } }, { title: "Wide".repeat(30) });
    const page = await open("containers", { width: 360 });
    const inside = `containers/${container}`;
    for (const path of [
      "start",
      "playground",
      "tokens",
      "apps",
      "activity",
      inside,
      `${inside}/sync`,
      `${inside}/settings`,
    ]) {
      await page.goto(`${server.url}/#/default/${path}`);
      await page.locator("main .card").first().waitFor();
      await expect.poll(() => page.getByText("Loading…").count()).toBe(0);
      expect(await page.locator("main").evaluate((main) => main.scrollWidth), path).toBeLessThanOrEqual(360);
    }
    await press(page, "Menu");
    await page.getByRole("link", { name: "Tokens" }).click();
    await page.getByRole("heading", { name: "Tokens" }).waitFor();
  });
});
