import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { describeInBrowser, launchBrowser, servePage } from "../support/browser.ts";
import { exampleProject, readExamples } from "../support/docs-examples.ts";
import { spawnServer } from "../support/process.ts";
import { apiClient } from "../support/server.ts";

describeInBrowser("the example with a definition in docs/react.md", () => {
  test("numbers issues in two tabs offline, and both take the server's numbers", { timeout: 180_000 }, async () => {
    const { directory } = exampleProject();
    for (const { flags, code } of readExamples("docs/react.md")) {
      writeFileSync(join(directory, flags[0].replace("file=", "")), code);
    }
    const server = await spawnServer({ args: ["--app", join(directory, "tidemark.config.ts")] });
    const minting = 'mutation { createToken(input: { subject: "ann" }) { token } }';
    const { token } = (await apiClient(server.url, server.adminKey).request(minting)).createToken;
    writeFileSync(
      join(directory, "main.tsx"),
      `import { createRoot } from "react-dom/client";
      import { connect } from "tidemark/client";
      import { TidemarkProvider } from "tidemark/react";
      import { Issues } from "./issues.tsx";
      import app from "./tidemark.config.ts";
      window.client = connect({ ...${JSON.stringify({ url: server.url, token })}, app, autoStart: false });
      createRoot(document.getElementById("root")).render(
        <TidemarkProvider client={client} container="~tracker"><Issues /></TidemarkProvider>,
      );`,
    );
    const [browser, site] = await Promise.all([launchBrowser(), servePage(join(directory, "main.tsx"))]);
    onTestFinished(async () => void (await Promise.all([browser.close(), site.close()])));
    const device = await browser.newContext();
    const tabs = [await device.newPage(), await device.newPage()];
    const allShow = async (lines: string[]) => {
      for (const tab of tabs) await expect.poll(() => tab.locator("li").allTextContents()).toEqual(lines);
    };

    for (const tab of tabs) await tab.goto(site.url);
    await Promise.all(tabs.map((tab) => tab.getByRole("button").click()));
    await allShow(["#1 New", "#2 New"]);
    await tabs[0].reload();
    await allShow(["#1 New", "#2 New"]);

    await apiClient(server.url, token).request(`mutation {
      openContainer(input: { alias: "~tracker" }) { id }
      callMutator(container: "~tracker", name: "createIssue", args: { title: "Earlier" }) { revision } }`);
    for (const tab of tabs) await tab.evaluate(() => client.start());
    await allShow(["#1 Earlier", "#2 New", "#3 New"]);
  });
});
