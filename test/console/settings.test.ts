import { expect, test } from "vitest";
import { device } from "../client/devices.ts";
import { describeInBrowser } from "../support/browser.ts";
import { column, consoleFixture, press, region, saveCard, shows, topDialog } from "./browser.ts";

describeInBrowser("settings and sync in the console", () => {
  const { server, open, commit, seed } = consoleFixture();
  const read = async (id: string, fields: string) =>
    (await server.request(`{ container(container: "${id}") { ${fields} } }`)).container;

  test("sync settings, overrides, merge rules and indexes are saved", async () => {
    const container = await seed({ a: { n: 1 } });
    const page = await open(`containers/${container}/settings`);
    await saveCard(page, "Sync settings", async (card) => {
      await card.getByRole("switch", { name: "Sync" }).click();
      await card.getByLabel("Conflict strategy").selectOption("REJECT");
      await card.getByLabel("Days to keep history").fill("0.5");
    });
    await saveCard(page, "Overrides", async (card) => {
      await press(card, "Add override");
      await card.getByLabel("Collection").fill("drafts");
    });
    await saveCard(page, "Merging", async (card) => {
      await press(card, "Add merge rule");
      await card.getByLabel("Field").fill("n");
      await card.getByLabel("On conflict").selectOption("SUM");
    });
    await saveCard(page, "Indexes", async (card) => {
      await press(card, "Add index");
      await card.getByLabel("Fields").pressSequentially("n, due");
    });
    expect(
      await read(
        container,
        "syncSettings { enabled conflictStrategy historyTtlSeconds overrides { collection enabled } } collections { mergeRules { field rule } indexes { fields } }",
      ),
    ).toEqual({
      syncSettings: {
        enabled: false,
        conflictStrategy: "REJECT",
        historyTtlSeconds: 43_200,
        overrides: [{ collection: "drafts", enabled: false }],
      },
      collections: [{ mergeRules: [{ field: "n", rule: "SUM" }], indexes: [{ fields: ["n", "due"] }] }],
    });
  });

  test("a setting that the server refuses stays in its form, beside the reason", async () => {
    const page = await open(`containers/${await seed({ a: { n: 1 }, b: { n: 1 } })}/settings`);
    const card = region(page, "Indexes");
    await press(card, "Add index");
    await card.getByLabel("Fields").fill("n");
    await card.getByLabel("Uniqueness").selectOption("unique");
    await press(card, "Save");
    await shows(card.getByRole("alert"), /unique/i);
    expect(await card.getByLabel("Fields").inputValue()).toBe("n");
  });

  test("editing a grant or a row rule keeps its other parts", async () => {
    const container = await seed({ a: {} });
    await server.request(`mutation {
      setRole(container: "${container}", principal: { kind: USERS }, role: VIEWER, collections: ["todos"]) { id }
      configureCollection(container: "${container}", collection: "todos", input: { rowRules: [{ allow: OWNER, claim: "team", autoFill: false }] }) { name }
    }`);
    const page = await open(`containers/${container}/settings`);
    await saveCard(page, "Grants", (card) => card.getByLabel("Role").selectOption("EDITOR"));
    await saveCard(page, "Row rules", (card) => card.getByLabel("Delete").click());
    expect(
      await read(container, "grants { role collections } collections { rowRules { claim autoFill actions } }"),
    ).toEqual({
      grants: [{ role: "EDITOR", collections: ["todos"] }],
      collections: [{ rowRules: [{ claim: "team", autoFill: false, actions: ["CREATE", "READ", "UPDATE"] }] }],
    });
  });

  test("viewing as a user shows what grants and row rules let them see", async () => {
    const container = await seed({ a: { owner: "user-1" }, b: { owner: "user-2" } });
    const page = await open(`containers/${container}/settings`);
    await saveCard(page, "Grants", async (card) => {
      await press(card, "Add grant");
      await card.getByLabel("Subject, group or app id").fill("user-1");
    });
    await saveCard(page, "Row rules", (card) => press(card, "Add row rule"));
    async function viewAs(subject: string) {
      await press(page, "View as user");
      await topDialog(page).getByLabel("Subject").fill(subject);
      await press(page, "View");
    }
    await page.getByRole("link", { name: "Data" }).click();
    await viewAs("user-1");
    await shows(page, "Read only");
    await expect.poll(() => column(page, 0)).toEqual(["a"]);
    expect(await page.getByText(/^(New record|Settings)$/).count()).toBe(0);
    await press(page, "Stop viewing as user");
    await expect.poll(() => column(page, 0)).toEqual(["a", "b"]);
    await viewAs("user-2");
    await shows(page, "This user cannot see the container");
  });

  test("a token works until it is revoked", async () => {
    const page = await open("tokens");
    await press(page, "New token");
    await topDialog(page).getByLabel("Subject").fill("user-9");
    await press(page, "Create token");
    const user = server.as((await page.getByLabel("Token", { exact: true }).innerText()).trim());
    expect(await user.request("{ viewer { subject } }")).toEqual({ viewer: { subject: "user-9" } });
    await press(page, "Close");
    await press(page.getByRole("row", { name: "user-9" }), "Revoke");
    await press(page, "Revoke token");
    await shows(page.getByRole("row", { name: "user-9" }), "Revoked");
    await expect(user.request("{ viewer { subject } }")).rejects.toMatchObject({ code: "UNAUTHENTICATED" });
  });

  test("the console goes on when its own token is revoked", async () => {
    const page = await open("containers");
    await page.getByRole("table").waitFor();
    for (const { id } of (await server.request("{ tokens { items { id } } }")).tokens.items) {
      await server.request(`mutation { revokeToken(id: "${id}") }`);
    }
    await page.goto(`${server.url}/#/default/containers/${await seed({ a: { title: "Still here" } })}`);
    await shows(page, "Still here");
  });

  test("a container is deleted only once its name is typed", async () => {
    const container = await seed({ a: {} }, { alias: "doomed" });
    const page = await open(`containers/${container}/settings`);
    await press(page, "Delete container");
    expect(await topDialog(page).getByRole("button", { name: "Delete container" }).isDisabled()).toBe(true);
    await page.keyboard.type("doomed\n");
    await page.getByRole("heading", { name: "Containers", exact: true }).waitFor();
    expect(await read(container, "id")).toBeNull();
  });

  test("the Sync tab shows a device's lag and badge, its conflict, and the writes", async () => {
    const container = await seed({ a: { title: "First" } });
    const phone = await device(server, container);
    await phone.container.sync();
    await phone.todos.update("a", { title: "From the phone" });
    await commit(container, { id: "a", set: { title: "From the desk" } });

    const page = await open(`containers/${container}/sync`);
    const row = page.getByRole("row", { name: phone.container.deviceId });
    await shows(row, "1 revision");
    await shows(row, "Pending");
    await phone.container.sync();
    await shows(row, "Synced");
    await expect
      .poll(() => region(page, "Conflicts and rejections").getByRole("cell").allTextContents())
      .toEqual(["From the phone", "From the desk"]);
    await shows(page.getByRole("figure", { name: "Writes" }), /peak (0\.5|[1-9])/);
  });
});
