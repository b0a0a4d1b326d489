import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { declareApp } from "../../src/core/definition/deploy/declare.ts";
import { deployLoaded } from "../../src/server/features/definitions/loading.ts";
import { admin, refusal } from "../access/fixtures.ts";
import { runCli, tempDirectory } from "../support/process.ts";
import { startServer } from "../support/server.ts";
import { deployer, withNotes } from "./fixtures.ts";

const withCode = (app: object = {}) =>
  withNotes(
    {},
    { mutators: { add() {} } },
    { hooks: { beforeWrite() {} }, functions: { count: { run() {} } }, ...app },
  );
const PLAN = `mutation ($declarations: JSON!) {
  deploy(declarations: $declarations, dryRun: true) { missingCode stopsCode needsConfirmation }
}`;

test("a deploy that would stop the server's code says so, and needs a yes", async () => {
  const server = await startServer({ apps: [withCode()] });
  const plan = async (app: object) => admin(server).call(PLAN, { declarations: (await declareApp(app)).declarations });
  const deploy = deployer(server, server.adminKey);
  expect(await plan(withCode())).toEqual({ missingCode: [], stopsCode: false, needsConfirmation: false });

  const next = withCode({ version: 2, migrations: { 2: [] } });
  const missingCode = ["hooks", "templates.team.mutators.add", "functions.count"];
  expect(await plan(next)).toEqual({ missingCode, stopsCode: true, needsConfirmation: true });
  expect(await refusal(deploy(next, {}))).toMatchObject({ code: "REFUSED", reason: "UNCONFIRMED" });

  const cwd = tempDirectory();
  writeFileSync(join(cwd, "app.mjs"), "export default { version: 2, migrations: { 2: [] }, templates: { team: {} } };");
  const { stdout } = await runCli(["deploy", "app.mjs", "--dry-run", "--url", server.url, "--key", server.adminKey], {
    cwd,
  });
  expect(stdout).toContain("! hooks: the app's writes wait");

  const withStep = withCode({ version: 2, migrations: { 2: [{ mutator: "add", up: (args) => args }] } });
  expect((await plan(withStep)).missingCode).toEqual(missingCode);
  expect((await refusal(deploy(withStep))).message).toContain("is code that the server has not loaded");
  expect((await deploy(next)).applied).toBe(true);
  await server.close();
});

test("a server that was given the front end's file, without the server-only code, warns at its start", async () => {
  const server = await startServer({ apps: [withCode({ functions: { count: {} } })] });
  const { store, deployments } = server.services;
  const warn = vi.fn();
  await deployLoaded({ store, deployments, logger: { warn } as never }, []);
  expect(warn).toHaveBeenCalledWith(
    { app: "default", missing: ["functions.count"] },
    expect.stringContaining("defineServer"),
  );
  await server.close();
});
