import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { device } from "../client/devices.ts";
import { describeInBrowser } from "../support/browser.ts";
import { column, consoleFixture, press, region, shows, topDialog } from "./browser.ts";

describeInBrowser("records in the console", () => {
  const { server, open, commit, seed, stored } = consoleFixture();

  test("another client's create, update and delete reach the table by notice, with polling held still", async () => {
    const container = await seed({ a: { title: "Milk" } });
    const page = await open();
    await page.evaluate(() => Object.defineProperty(document, "hidden", { value: true }));
    await page.goto(`${server.url}/#/default/containers/${container}`);
    await expect.poll(() => column(page, 1)).toEqual(["Milk"]);
    const { todos } = await device(server, container, { autoStart: true });
    await todos.create({ id: "b", title: "Bread" });
    await expect.poll(() => column(page, 1)).toEqual(["Milk", "Bread"]);
    await todos.update("b", { title: "Rye" });
    await expect.poll(() => column(page, 1)).toEqual(["Milk", "Rye"]);
    await todos.delete("a");
    await expect.poll(() => column(page, 1)).toEqual(["Rye"]);
  });

  test("the table stays live while sync is off", async () => {
    const container = await seed({ a: { title: "Milk" } }, { syncSettings: { enabled: false } });
    const page = await open(`containers/${container}`);
    await shows(page, "Milk");
    await commit(container, { id: "a", set: { title: "Oat milk" } });
    await shows(page, "Oat milk");
  });

  test("markup in a record, its id, a field's name, a collection or a title stays text", async () => {
    const markup = '<img src=x onerror="window.ran=1"><script>window.ran=1</script>';
    const container = await server.newContainer({ title: markup, syncSettings: { historyTtlSeconds: 600 } });
    const key = { collection: markup, id: `${markup}/%#?` };
    await commit(container, { ...key, set: { [markup]: markup, list: [markup] } });
    await commit(container, { ...key, set: { [markup]: `${markup}!` } });
    await commit(container, { ...key, _version: 1, set: { [markup]: `${markup}?` } });

    const page = await open(`containers/${container}`);
    async function expectText(within) {
      await shows(within, `${markup}!`);
      expect(await page.locator("body script, body img:not(.brand img)").count()).toBe(0);
    }
    await expectText(page.getByRole("grid"));
    await page.getByRole("gridcell").first().click();
    expect(await page.getByLabel(`Value of ${markup}`).inputValue()).toBe(`${markup}!`);
    await press(page, "History");
    await expectText(region(page, "Version 2"));
    await page.goto(`${server.url}/#/default/containers/${container}/sync`);
    await expectText(region(page, "Conflicts and rejections"));
    expect(await page.evaluate(() => window.ran)).toBeUndefined();
  });

  test.each([
    ["AUTO_MERGE", "The rest of your edit was saved", { title: "Theirs", note: "Added" }],
    ["REJECT", "none of your edit was saved", { title: "Theirs", note: "" }],
  ])("an edit conflict under %s shows both values, and either can win", async (conflictStrategy, said, meanwhile) => {
    const container = await seed({ a: { title: "First", note: "" } }, { syncSettings: { conflictStrategy } });
    const page = await open(`containers/${container}/data/todos/a`);
    await page.getByLabel("Value of title").fill("Mine");
    await page.getByLabel("Value of note").fill("Added");
    await commit(container, { id: "a", set: { title: "Theirs" } });
    await shows(page, "Someone changed “title” while you were editing");
    await press(page, "Save");

    await shows(page, said);
    expect(
      await topDialog(page)
        .getByRole("row", { name: /^title/ })
        .getByRole("cell")
        .allTextContents(),
    ).toEqual(["Mine", "Theirs"]);
    expect(await stored(container, "a")).toEqual(meanwhile);
    await press(page, "Use mine");
    await expect.poll(() => stored(container, "a")).toEqual({ title: "Mine", note: "Added" });
  });

  test("an edit of a record that is deleted meanwhile is not lost", async () => {
    const container = await seed({ a: { title: "First", kept: 1 } });
    const page = await open(`containers/${container}/data/todos/a`);
    await page.getByLabel("Value of title").fill("Mine");
    await commit(container, { op: "DELETE", id: "a" });
    await shows(page, "This record has been deleted");
    await press(page, "Save");
    await press(page, "Use mine");
    await expect.poll(() => stored(container, "a")).toEqual({ title: "Mine", kept: 1 });
  });

  test("typed values are stored exactly, and a value that is not of its type says why", async () => {
    const container = await server.newContainer();
    const page = await open(`containers/${container}`);
    await press(page, "New record");
    await page.getByLabel("Collection").fill("todos");
    await page.getByLabel("Id", { exact: true }).fill("a");
    const typed = [
      ["big", "number", "9007199254740993"],
      ["due", "date", "2026-01-02"],
      ["__proto__", "json", '{"a": [1]}'],
      ["code", "text", "007"],
    ];
    for (const [at, [name, type, text]] of typed.entries()) {
      await page.getByLabel(`Name of field ${at + 1}`).fill(name);
      await page.getByLabel(`Type of ${name}`).selectOption(type);
      await page.getByLabel(`Value of ${name}`).fill(text);
      await press(page, "Add field");
    }
    await press(page, "Create record");
    await shows(page.getByRole("alert"), "Choose “64-bit integer”");
    await page.getByLabel("Type of big").selectOption("int");
    await press(page, "Create record");
    await shows(page.getByRole("grid"), "9007199254740993");
    expect(JSON.stringify(await stored(container, "a"))).toBe(
      '{"big":{"$int":"9007199254740993"},"due":{"$date":"2026-01-02T00:00:00.000Z"},"__proto__":{"a":[1]},"code":"007"}',
    );
  });

  test("deleting asks first and leaves a tombstone, and history restores an earlier version", async () => {
    const container = await seed({ a: { title: "First" } }, { syncSettings: { historyTtlSeconds: 600 } });
    await commit(container, { id: "a", set: { title: "Second", extra: true } });
    const page = await open(`containers/${container}/data/todos/a`);
    await press(page, "Delete");
    await press(topDialog(page), "Cancel");
    expect(await stored(container, "a")).toBeDefined();
    await press(page, "Delete");
    await press(page, "Delete record");
    await shows(page, "No records yet");

    await press(page, "Deleted");
    await press(page, "a");
    await press(page, "History");
    expect(await region(page, "Version 2").getByRole("cell").allTextContents()).toEqual([
      "First",
      "Second",
      "not set",
      "true",
    ]);
    await press(region(page, "Version 1"), "Restore");
    await press(topDialog(page), "Restore");
    await expect.poll(() => stored(container, "a")).toEqual({ title: "First" });
  });

  test("a large collection is scrolled, sorted, filtered and paged with few rows drawn, by keyboard too", async () => {
    const idOf = (n: number) => `r${String(n).padStart(4, "0")}`;
    const container = await seed(Object.fromEntries(Array.from({ length: 5000 }, (_, n) => [idOf(n), { n }])));
    const page = await open(`containers/${container}`);
    const first = async () => (await column(page, 0))[0];
    await expect.poll(first).toBe("r0000");
    await page.getByRole("grid").press("End");
    await shows(page, "r4999");
    expect((await column(page, 0)).length).toBeLessThan(50);
    await page.keyboard.press("ArrowUp");
    await page.keyboard.press("Enter");
    await page.getByRole("heading", { name: "todos / r4998" }).waitFor();
    await page.keyboard.press("Escape");
    await expect.poll(() => page.evaluate(() => document.activeElement.role)).toBe("grid");

    await press(page, "n");
    await press(page, "n");
    await expect.poll(first).toBe("r4999");
    await page.getByLabel("Rows per page").selectOption("1000");
    await press(page, "Next page");
    await expect.poll(first).toBe("r3999");
    await shows(page, "1,001–2,000 of 5,000 records");

    await press(page, "Filter");
    await page.getByLabel("Field", { exact: true }).fill("n");
    await page.getByLabel("Test").selectOption("lt");
    await page.getByLabel("Value of the condition").fill("3");
    await page.keyboard.press("Enter");
    await expect.poll(() => column(page, 0)).toEqual(["r0002", "r0001", "r0000"]);
  });

  test("closing the editor asks before it drops what was typed", async () => {
    const page = await open(`containers/${await seed({ a: { title: "First" } })}/data/todos/a`);
    await page.getByLabel("Value of title").fill("Typed");
    await page.keyboard.press("Escape");
    await shows(page, "Discard your edits?");
    await page.keyboard.press("Escape");
    expect(await page.getByLabel("Value of title").inputValue()).toBe("Typed");
  });

  test("a spreadsheet's CSV is imported with its bad rows named, and exported again", async () => {
    const container = await server.newContainer();
    const page = await open(`containers/${container}`);
    await press(page, "Import");
    const buffer = Buffer.from(
      "id;title;price\r\na;Crème brûlée;1,5\r\nb;Thé;2,25\r\nc;too;3;many\r\nd;Café;3,5\r\n",
      "latin1",
    );
    await page.getByLabel("File", { exact: true }).setInputFiles({ name: "menu.csv", mimeType: "text/csv", buffer });
    await page.getByLabel("Into collection").fill("todos");
    await press(topDialog(page), "Import");
    await shows(page, "Imported 3 records. Left out 1 bad row.");
    await shows(page, "Line 4:");
    await press(page, "Done");
    expect(await stored(container, "a")).toEqual({ title: "Crème brûlée", price: 1.5 });

    for (const [format, text] of [
      ["ndjson", '{"id":"b","title":"Thé","price":2.25}'],
      ["csv", "b,Thé,2.25"],
    ]) {
      await press(page, "Export");
      await page.getByLabel("Format").selectOption(format);
      const [download] = await Promise.all([page.waitForEvent("download"), press(topDialog(page), "Export")]);
      expect(readFileSync(await download.path(), "utf8")).toContain(text);
      await expect.poll(() => page.getByRole("dialog").count()).toBe(0);
    }
  });

  test("an entry is set, guarded against a blind overwrite, and deleted", async () => {
    const container = await server.newContainer({ kind: "KEY_VALUE" });
    const entry = async () =>
      (await server.request(`{ entry(container: "${container}", key: "size") { value } }`)).entry;
    const page = await open(`containers/${container}`);
    for (const value of ["14", "16"]) {
      await press(page, "New entry");
      await page.getByLabel("Key", { exact: true }).fill("size");
      await page.getByLabel("Type of the entry").selectOption("number");
      await page.getByLabel("Value of the entry").fill(value);
      await press(page, "Save");
    }
    await shows(page, "There is already an entry with this key");
    expect(await entry()).toEqual({ value: 14 });
    await press(page, "Overwrite");
    await expect.poll(entry).toEqual({ value: 16 });
    await press(page, "Delete size");
    await press(page, "Delete entry");
    await expect.poll(entry).toBeNull();
  });

  test("a file is uploaded, previewed, downloaded, and replaced or deleted only after asking", async () => {
    const container = await server.newContainer({ kind: "FILES" });
    const page = await open(`containers/${container}`);
    await press(page, "New folder");
    await page.getByLabel("Name").fill("50% #1");
    await press(page, "Create folder");
    await page.getByRole("link", { name: "50% #1" }).click();
    await shows(page, "This folder is empty");
    const image = (width: number) => ({
      name: "a ?.svg",
      mimeType: "image/svg+xml",
      buffer: Buffer.from(`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="9"/>`),
    });
    await page.locator("input[type=file]").setInputFiles(image(20));
    await shows(page, "Uploaded 1 file");
    await page.locator("input[type=file]").setInputFiles(image(30));
    await press(page, "Replace");

    await press(page, "a ?.svg");
    await expect.poll(() => page.locator(".preview").evaluate((img) => img.naturalWidth)).toBe(30);
    const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Download")]);
    expect(readFileSync(await download.path())).toEqual(image(30).buffer);
    await press(page, "Close");
    await press(page, "Delete a ?.svg");
    await press(page, "Delete file");
    await shows(page, "This folder is empty");
  });
});
