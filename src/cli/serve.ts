import { setFlagsFromString } from "node:v8";
import type { Command } from "commander";
import type { AppDefinition } from "../core/definition/types/definition.ts";
import { TidemarkError } from "../core/errors.ts";
import type { TidemarkServer } from "../server/server.ts";
import { inFile, loadDefinition } from "./definition-file.ts";
import { addSettingOptions, settingsOf } from "./setting-options.ts";

export function define(command: Command): void {
  const appHelp = "Deploy an app's definition at the start, and load its code. Give it once for each app.";
  command.option("--app <file>", appHelp, (file: string, earlier: string[] = []) => [...earlier, file]);
  addSettingOptions(command).action(async ({ app: files = [] }: { app?: string[] }) => {
    const settings = settingsOf(command);
    // graphql-js makes a costly check of every type test in any other mode.
    process.env.NODE_ENV ??= "production";
    // On a large machine V8 lets the heap reach four times what is live before it collects.
    setFlagsFromString("--heap-growing-percent=60");
    // Requests that wait for the disk look long-lived to V8. It would then keep each one until a full collection.
    setFlagsFromString("--no-allocation-site-pretenuring");
    // Prisma's query compiler runs once for each kind of query. Optimising it would cost 17 MB and half a second.
    setFlagsFromString("--wasm-tiering-budget=2000000000");
    // Taken first, so that a signal during start-up waits for the migrations rather than cutting them.
    const stopRequested = nextStopSignal();
    const { createServer } = await import("../server/server.ts");
    const apps: AppDefinition[] = [];
    for (const file of files) apps.push(await loadDefinition(file));
    const server = await createServer({ ...settings, apps }).catch((error: unknown) => {
      const file = error instanceof TidemarkError ? files[error.details.appIndex as number] : undefined;
      throw file === undefined ? error : inFile(file, error);
    });
    if (apps.length > 0 || settings.hooks !== undefined) {
      // Node would end the process for one slip in an app's code.
      process.on("unhandledRejection", (err) => server.services.logger.error({ err }, "A promise failed unawaited"));
    }
    // Output that is not a terminal ends up in logs, so it gets no key that it can do without.
    const linkKey = server.newAdminKey ?? (process.stdout.isTTY ? server.services.access.newSignInKey() : undefined);
    console.log(greeting(server, linkKey, settings.graphiql));
    const signal = await stopRequested;
    server.services.logger.info({ signal }, "Stopping");
    await server.close();
  });
}

/** The handlers stay: npm passes on a Ctrl-C that the terminal has already sent, and the drain has its own deadline. */
function nextStopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    process.on("SIGTERM", resolve).on("SIGINT", resolve);
  });
}

function greeting({ url, newAdminKey }: TidemarkServer, linkKey: string | undefined, graphiql: boolean): string {
  const fragment = linkKey ? `#key=${encodeURIComponent(linkKey)}` : "";
  const how = linkKey
    ? "The links above sign you in for this run, for up to 12 hours."
    : "Sign in there with the admin key.";
  const signIn = newAdminKey
    ? [`Admin key: ${newAdminKey}`, "It is shown only this once, so keep it. The links above sign you in with it."]
    : [how, "If the admin key is lost, `tidemark admin-key` replaces it."];
  return [
    `Tidemark is listening on ${url}`,
    "",
    `  ${graphiql ? `GraphiQL  ${url}/graphql${fragment}` : `GraphQL   ${url}/graphql`}`,
    `  Console   ${url}/${fragment}`,
    "",
    ...signIn,
    'From code, send the header "Authorization: Bearer <key>".',
  ].join("\n");
}
