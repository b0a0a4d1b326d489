import type { Command } from "commander";
import { addSettingOptions, settingsOf } from "./setting-options.ts";

export function define(command: Command): void {
  addSettingOptions(command).action(async () => {
    const settings = settingsOf(command);
    // graphql-js makes a costly check of every type test in any other mode.
    process.env.NODE_ENV ??= "production";
    // Taken first, so that a signal during start-up waits for the migrations rather than cutting them.
    const stopRequested = nextStopSignal();
    const { createServer } = await import("../server/server.ts");
    const server = await createServer(settings);
    console.log(greeting(server.url, server.newAdminKey, settings.graphiql));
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

function greeting(url: string, newAdminKey: string | undefined, graphiql: boolean): string {
  const fragment = newAdminKey ? `#key=${encodeURIComponent(newAdminKey)}` : "";
  const signIn = newAdminKey
    ? [`Admin key: ${newAdminKey}`, "It is shown only this once, so keep it. The links above sign you in with it."]
    : ["Sign in there with the admin key. If it is lost, `tidemark admin-key` replaces it."];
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
