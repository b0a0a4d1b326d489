import { createInterface } from "node:readline/promises";
import type { Command } from "commander";
import { declareApp } from "../core/definition/deploy/declare.ts";
import type { Difference } from "../core/definition/deploy/difference.ts";
import type { Unenforced } from "../core/definition/deploy/stored-schema.ts";
import { TidemarkError } from "../core/errors.ts";
import { inFile, loadDefinition, usualFile } from "./definition-file.ts";
import { addRemoteOptions, type RemoteOptions, request } from "./remote.ts";

interface DeployOptions extends RemoteOptions {
  dryRun?: boolean;
  yes?: boolean;
}

interface Plan {
  appId: string;
  differences: Difference[];
  missingCode: string[];
  stopsCode: boolean;
  needsConfirmation: boolean;
  applied: boolean;
  generation: number;
}

const DEPLOY = `mutation ($declarations: JSON!, $dryRun: Boolean, $confirmed: Boolean, $expectedGeneration: Count) {
  deploy(declarations: $declarations, dryRun: $dryRun, confirmed: $confirmed, expectedGeneration: $expectedGeneration) {
    appId differences { place text opensAccess mayRefuseData }
    missingCode stopsCode needsConfirmation applied generation } }`;

export function define(command: Command): void {
  command
    .argument("[file]", "The definition (default: tidemark.config.ts)")
    .option("--dry-run", "Show what would change, and change nothing")
    .option("-y, --yes", "Do not ask before a change that opens access, may refuse stored data or stops code");
  addRemoteOptions(command).action(async (given: string | undefined, options: DeployOptions) => {
    const file = given ?? usualFile();
    await deploy(file, options).catch((error: unknown) => {
      throw inFile(file, error);
    });
  });
}

async function deploy(file: string, options: DeployOptions): Promise<void> {
  const { declarations, unenforced } = await declareApp(await loadDefinition(file), { env: process.env });
  const send = async (more: object) =>
    (await request<{ deploy: Plan }>(options, DEPLOY, { declarations, ...more })).deploy;
  const plan = await send({ dryRun: true });
  const what = `version ${declarations.version} of the app "${plan.appId}"`;
  if (plan.differences.length > 0)
    console.log(`Changes to the app "${plan.appId}":\n${changeLines(plan.differences)}\n`);
  if (unenforced.length > 0) console.log(`Not enforced by the server:\n${unenforcedLines(unenforced)}\n`);
  if (plan.missingCode.length > 0) console.log(`${missingCodeLines(plan)}\n`);
  if (options.dryRun) {
    return console.log(
      plan.differences.length > 0 ? "This was a dry run: nothing was deployed." : "Nothing would change.",
    );
  }
  if (plan.needsConfirmation && !options.yes) await confirm();
  // What was shown and agreed to holds only against that generation.
  const { applied } = await send({ confirmed: plan.needsConfirmation, expectedGeneration: plan.generation });
  console.log(applied ? `Deployed ${what}.` : `Nothing to change: ${what} is deployed.`);
}

function changeLines(differences: readonly Difference[]): string {
  const lines = differences.map(({ place, text, opensAccess, mayRefuseData }) => {
    const risks = [opensAccess && "opens access", mayRefuseData && "may refuse stored data"].filter(Boolean);
    return risks.length > 0 ? `! ${place}: ${text} (${risks.join("; ")})` : `  ${place}: ${text}`;
  });
  return lines.join("\n");
}

function missingCodeLines({ missingCode, stopsCode }: Plan): string {
  const lines = missingCode.map((place) => {
    const waiting = place === "hooks" ? "the app's writes wait" : "its calls wait";
    return `${stopsCode ? "!" : " "} ${place}: ${waiting}`;
  });
  return ["A deploy sends no code. Until the server is started with `--app FILE`, it lacks:", ...lines].join("\n");
}

function unenforcedLines(unenforced: readonly Unenforced[]): string {
  return unenforced.map(({ place, field, what }) => `  ${place}: ${what}${field && `, in "${field}"`}`).join("\n");
}

async function confirm(): Promise<void> {
  if (!process.stdin.isTTY) {
    throw new TidemarkError(
      "REFUSED",
      "Nothing was deployed: the changes marked ! need --yes where nobody can be asked.",
    );
  }
  const terminal = createInterface({ input: process.stdin, output: process.stdout });
  const closed = new Promise<string>((resolve) => terminal.once("close", () => resolve("")));
  const asked = terminal.question("Deploy, with the changes marked ! too? [y/N] ").catch(() => "");
  const answer = await Promise.race([asked, closed]);
  terminal.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new TidemarkError("REFUSED", "Nothing was deployed.");
}
