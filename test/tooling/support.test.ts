import { writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { describe, expect, test } from "vitest";
import { describeInBrowser, launchBrowser, servePage } from "../support/browser.ts";
import { runExamples } from "../support/docs-examples.ts";
import { DATABASES, newDatabaseUrl } from "../support/postgres.ts";
import { tempDirectory } from "../support/process.ts";

function saved(name: string, text: string): string {
  const path = join(tempDirectory(), name);
  writeFileSync(path, text.replaceAll("~~~", "```"));
  return path;
}

test.runIf(DATABASES.includes("postgresql"))("the test PostgreSQL sorts text as hosted ones do", async () => {
  const client = new pg.Client(await newDatabaseUrl());
  await client.connect();
  const { rows } = await client.query(`SELECT 'a' < 'B' AS linguistic, 'a' < 'B' COLLATE "C" AS bytewise`);
  await client.end();
  expect(rows).toEqual([{ linguistic: true, bytewise: false }]);
});

describe("the runner of the docs' examples", () => {
  const steps =
    "~~~text file=n.txt\n20\n~~~\n~~~ts\nconst n: number = 2;\n~~~\n~~~ts continue\nconsole.log(n * 21);\n~~~\n";

  test("saves files, joins modules and runs commands", async () => {
    const { outputs } = await runExamples(saved("page.md", `${steps}~~~sh\ncat n.txt\n~~~\n`));
    expect(outputs).toEqual(["42\n", "20\n"]);
  });

  test("fails on a page that shows the wrong output", async () => {
    await expect(runExamples(saved("page.md", `${steps}~~~text output\n43\n~~~\n`))).rejects.toThrow("page.md:10");
  });

  test("fails on a command that fails", async () => {
    await expect(runExamples(saved("page.md", "~~~sh\nfalse\ntrue\n~~~\n"))).rejects.toThrow("page.md:1 failed");
  });
});

describeInBrowser("the page server", () => {
  test("bundles TypeScript for Chromium", async () => {
    const site = await servePage(saved("page.ts", "document.title = String(6 * (7 as number));"));
    const browser = await launchBrowser();
    try {
      const page = await browser.newPage();
      await page.goto(site.url);
      expect(await page.title()).toBe("42");
    } finally {
      await browser.close();
      await site.close();
    }
  });
});
