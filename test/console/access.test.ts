import { expect, onTestFinished, test } from "vitest";
import { describeInBrowser } from "../support/browser.ts";
import { column, consoleFixture, press, region, saveCard, shows, topDialog } from "./browser.ts";

describeInBrowser("the access that the console shows", () => {
  const { server, open, seed } = consoleFixture();
  const read = async (id: string, fields: string) =>
    (await server.request(`{ container(container: "${id}") { ${fields} } }`)).container;
  const grantsOf = async (id: string) => (await read(id, "grants { id role collections }")).grants;
  const grant = (container: string, id: string, role: string) =>
    server.request(`mutation {
      setRole(container: "${container}", principal: { kind: SUBJECT, id: "${id}" }, role: ${role}) { id }
    }`);
  const configure = (container: string, input: string) =>
    server.request(`mutation {
      configureCollection(container: "${container}", collection: "todos", input: { ${input} }) { name }
    }`);

  test("a grant that is narrowed to one collection leaves no wider one behind", async () => {
    const container = await seed({ a: {} });
    await grant(container, "ana", "EDITOR");
    const page = await open(`containers/${container}/settings`);
    await saveCard(page, "Grants", async (card) => {
      await card.getByLabel("Role").selectOption("VIEWER");
      await card.getByLabel("In collections").fill("notes");
      await grant(container, "ben", "VIEWER");
    });
    expect(await grantsOf(container)).toEqual([
      { id: "ben", role: "VIEWER", collections: null },
      { id: "ana", role: "VIEWER", collections: ["notes"] },
    ]);
  });

  test("one of a user's two grants can be removed, and rows that cannot both be kept are refused", async () => {
    const container = await seed({ a: {} });
    await grant(container, "ana", "EDITOR");
    await grant(container, "ana", 'VIEWER, collections: ["notes"]');
    const page = await open(`containers/${container}/settings`);
    const card = region(page, "Grants");
    await saveCard(page, "Grants", () => card.getByRole("button", { name: "Remove grant" }).first().click());
    const narrow = [{ id: "ana", role: "VIEWER", collections: ["notes"] }];
    expect(await grantsOf(container)).toEqual(narrow);

    await press(card, "Add grant");
    await card.getByLabel("Subject, group or app id").last().fill("ana");
    await card.getByLabel("Role").last().selectOption("EDITOR");
    await shows(card, "The higher role counts");
    await card.getByLabel("In collections").last().fill("todos");
    await press(card, "Save");
    await shows(card.getByRole("alert"), "“ana” has two rows");
    expect(await grantsOf(container)).toEqual(narrow);
  });

  test("viewing as a user holds on every page and through a reload, until it is stopped", async () => {
    const container = await seed({ a: { owner: "ana" }, b: { owner: "ben" } });
    await grant(container, "ana", "VIEWER");
    await configure(container, "rowRules: [{ allow: OWNER }]");
    const page = await open(`containers/${container}`);
    await press(page, "View as user");
    await topDialog(page).getByLabel("Subject").fill("ana");
    await press(page, "View");
    await shows(page, "Read only");
    await page.reload();
    await expect.poll(async () => (await column(page, 0)).length).toBeGreaterThan(0);
    expect(await column(page, 0)).toEqual(["a"]);

    for (const name of ["Get started", "Playground", "Tokens", "Activity", "Apps"]) {
      await page.getByRole("link", { name, exact: true }).click();
      await page.getByRole("link", { name, exact: true }).and(page.locator("[aria-current]")).waitFor();
      await shows(page, "A user cannot open this page");
    }
    expect(await read("tidemark-playground", "id")).toBeNull();

    await press(page, "Stop viewing as user");
    const revoked = async () => (await server.request('{ tokens(subject: "ana") { items { revoked } } }')).tokens.items;
    await expect.poll(revoked).toEqual([{ revoked: true }, { revoked: true }]);
    await page.reload();
    await page.getByRole("button", { name: "New app" }).waitFor();
  });

  test("an app's sync being off shows on its containers", async () => {
    await seed({ a: {} }, { title: "Paused" });
    const setSync = (on: boolean) =>
      server.request(`mutation { updateApp(id: "default", input: { syncEnabled: ${on} }) { id } }`);
    await setSync(false);
    onTestFinished(async () => void (await setSync(true)));
    const page = await open("containers");
    const row = page.getByRole("row", { name: "Paused" });
    await expect.poll(() => row.locator(".pill").allTextContents()).toEqual(["Off for the app"]);
    await row.getByRole("link").click();
    await shows(page, "Sync is off for the app");
  });

  test("spaces around a name are not saved", async () => {
    const container = await seed({ a: {} });
    const page = await open(`containers/${container}/settings`);
    await saveCard(page, "Grants", async (card) => {
      await press(card, "Add grant");
      await card.getByLabel("Subject, group or app id").pressSequentially("a b ");
    });
    expect(await grantsOf(container)).toMatchObject([{ id: "a b" }]);
    await saveCard(page, "Overrides", async (card) => {
      await press(card, "Add override");
      await card.getByLabel("Collection").fill("drafts ");
    });
    await page.getByLabel("Collection to configure").fill("todos ");
    await saveCard(page, "Merging", async (card) => {
      await press(card, "Add merge rule");
      await card.getByLabel("Field").fill("n ");
    });
    await saveCard(page, "Row rules", async (card) => {
      await press(card, "Add row rule");
      await card.getByLabel("Field").fill("author ");
      await card.getByLabel("Token claim").fill(" team ");
    });
    const fields =
      "syncSettings { overrides { collection } } collections { name mergeRules { field } rowRules { field claim } }";
    expect(await read(container, fields)).toEqual({
      syncSettings: { overrides: [{ collection: "drafts" }] },
      collections: [{ name: "todos", mergeRules: [{ field: "n" }], rowRules: [{ field: "author", claim: "team" }] }],
    });

    await page.getByRole("link", { name: "Tokens" }).click();
    await press(page, "New token");
    await topDialog(page).getByLabel("Subject").fill("cleo ");
    await press(page, "Add container");
    await topDialog(page).getByLabel("Container", { exact: true }).fill(`${container} `);
    await press(page, "Create token");
    const user = server.as((await page.getByLabel("Token", { exact: true }).innerText()).trim());
    expect(await user.request(`{ container(container: "${container}") { role } }`)).toEqual({
      container: { role: "EDITOR" },
    });
  });

  test("saving row rules keeps one added meanwhile, and what a rule reads through a relation", async () => {
    const container = await seed({ a: {} });
    const relation =
      '{ name: "list", kind: BELONGS_TO, collection: "lists", field: "listId", onDelete: CASCADE, allowedByParent: true }';
    const members = '{ allow: OWNER, via: "list", field: "members" }';
    await configure(container, `relations: [${relation}], rowRules: [${members}]`);
    const page = await open(`containers/${container}/settings`);
    await saveCard(page, "Row rules", async (card) => {
      await card.getByLabel("Delete").click();
      await configure(container, `rowRules: [${members}, { allow: USERS, actions: [READ] }]`);
    });
    const fields = "collections { name relations { allowedByParent } rowRules { allow via actions } }";
    expect((await read(container, fields)).collections).toContainEqual({
      name: "todos",
      relations: [{ allowedByParent: true }],
      rowRules: [
        { allow: "OWNER", via: "list", actions: ["CREATE", "READ", "UPDATE"] },
        { allow: "USERS", via: null, actions: ["READ"] },
      ],
    });

    const card = region(page, "Row rules");
    await card.getByLabel("Update").last().click();
    await configure(container, `rowRules: [${members}]`);
    await press(card, "Save");
    await shows(card.getByRole("alert"), "changed elsewhere");
  });

  test("a schema that checks nothing, or that no record can meet, gets a warning", async () => {
    const page = await open(`containers/${await seed({ a: { title: "Milk" } })}/settings`);
    const card = region(page, "Schema");
    const warnings = () => card.getByRole("status").allTextContents();
    await saveCard(page, "Schema", () => card.getByLabel("JSON Schema").fill('{ "name": "string" }'));
    expect(await warnings()).toEqual([expect.stringContaining("checks nothing")]);
    await card.getByLabel("JSON Schema").fill('{ "type": "array" }');
    await shows(card, "No record can meet");
    await card.getByLabel("JSON Schema").fill('{ "required": ["title"] }');
    await expect.poll(warnings).toEqual([]);
  });
});
