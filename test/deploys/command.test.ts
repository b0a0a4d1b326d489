import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { admin, codeOf, newApp } from "../access/fixtures.ts";
import { exampleProject, runExamples } from "../support/docs-examples.ts";
import { runCli, spawnServer } from "../support/process.ts";
import { apiClient, startServer } from "../support/server.ts";

const definition = (notes: string) => `import { z } from "zod";
import { title } from "./parts";
interface Unused { a: number }
export default { version: 1 as number, templates: { team: { aliases: ["team-*"], collections: { notes: ${notes} } } } };
`;

function project(notes: string) {
  const { directory } = exampleProject();
  const write = (text: string) => writeFileSync(join(directory, "tidemark.config.ts"), text);
  writeFileSync(
    join(directory, "parts.ts"),
    'import { z } from "zod";\nexport const title = z.string().refine((text: string) => text !== "x");',
  );
  write(definition(notes));
  return { directory, write };
}

let server;
beforeAll(async () => {
  server = await startServer();
});
afterAll(() => server.close());

test("deploy shows its changes, and makes a risky one only with --yes", async () => {
  const app = await newApp(server);
  const { directory: cwd, write } = project(
    '{ schema: z.object({ title }), rowRules: [{ allow: "USERS", actions: ["READ"] }] }',
  );
  const deploy = (...flags: string[]) =>
    runCli(["deploy", "--url", server.url, "--key", app.secret, ...flags], { cwd });
  const generation = async () => (await app.call("{ deployment { generation } }"))?.generation;

  const dry = await deploy("--dry-run");
  expect(dry.stdout).toMatch(
    /Add the template "team"[\s\S]*Not enforced by the server:\n.*notes.schema: a refinement, in "title"/,
  );
  expect(await generation()).toBeUndefined();
  expect((await deploy()).stdout).toContain(`Deployed version 1 of the app "${app.id}".`);

  write(definition("{}"));
  expect(await deploy()).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^! .*\(opens access\)/m),
    stderr: expect.stringContaining("--yes"),
  });
  expect(await generation()).toBe(1);
  expect(await deploy("--yes")).toMatchObject({ code: 0 });
  expect(await generation()).toBe(2);
});

test.each([
  [
    definition('{ mergeRules: { tags: "UNION" } }'),
    /tidemark.config.ts: templates.team.collections.notes.mergeRules.tags must be/,
  ],
  ["export default {\n  version: ,\n};", /tidemark.config.ts: it did not load: .*:2:\d+/],
  ["export const app = {};", /tidemark.config.ts: it must have `export default/],
])("a wrong definition is refused with its file, place and cause: %#", async (text, message) => {
  const { directory: cwd, write } = project("{}");
  write(text);
  const { code, stderr } = await runCli(["deploy", "--url", server.url, "--key", server.adminKey], { cwd });
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(message) });
});

test("serve --app deploys at the start, and opens nothing for a wrong definition", async () => {
  const { directory: cwd, write } = project("{ schema: z.object({ title }) }");
  const running = await spawnServer({ cwd, args: ["--app", "tidemark.config.ts"] });
  const client = admin({ ...running, as: (credential) => apiClient(running.url, credential) });
  expect(await codeOf(client.create(await client.open("team-a"), "a", { title: 1 }))).toBe("BAD_INPUT");
  await running.stop();

  write(definition("{ indexs: [] }"));
  const { code, stderr } = await runCli(["serve", "--port", "0", "--data", "fresh", "--app", "tidemark.config.ts"], {
    cwd,
  });
  expect({ code, stderr }).toEqual({
    code: 1,
    stderr: expect.stringMatching(/^error: tidemark.config.ts: templates.team.collections.notes.indexs/),
  });
  expect(existsSync(join(cwd, "fresh"))).toBe(false);
});

test("the examples in docs/deploys.md run", async () => {
  await runExamples("docs/deploys.md", { url: server.url, adminKey: server.adminKey });
});
