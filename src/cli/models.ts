import { readdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import type { Command } from "commander";
import { quote, TidemarkError } from "../core/errors.ts";
import { addRemoteOptions, type RemoteOptions, request } from "./remote.ts";

interface PushOptions extends RemoteOptions {
  public?: boolean;
  json?: boolean;
}

interface Pushed {
  path: string;
  apiKey: string;
  models: string[];
  warnings: string[];
}

interface SchemaFile {
  path: string;
  text: string;
}

const FIND = "query ($container: ID!) { container(container: $container) { id } }";
const CREATE = "mutation ($alias: String!) { openContainer(input: { alias: $alias }) { id } }";
const CHECK = "query ($sdl: String!) { checkModels(sdl: $sdl) }";
const PUSH = `mutation ($container: ID!, $sdl: String!, $public: Boolean) {
  setModels(container: $container, sdl: $sdl, public: $public) { path apiKey models warnings } }`;

export function define(command: Command): void {
  const push = command
    .command("push")
    .description("Serve an Amplify @model schema over a container, and print the client's configuration")
    .argument("<container>", "The container's id or alias; an unused alias is created")
    .argument("<schema>", "A schema.graphql, or a folder of .graphql files")
    .option("--public", "Open the models that have no @auth to the API key")
    .option("--json", "Print only the argument of Amplify.configure, as JSON");
  addRemoteOptions(push).action(pushModels);
}

async function pushModels(container: string, path: string, options: PushOptions): Promise<void> {
  const files = await readSchema(path);
  const sdl = files.map(({ text }) => text).join("\n");
  let pushed: Pushed;
  try {
    if (!(await request<{ container: object | null }>(options, FIND, { container })).container) {
      // Checked first, so that a bad schema leaves no empty container behind.
      await request(options, CHECK, { sdl });
      await request(options, CREATE, { alias: container });
    }
    pushed = (await request<{ setModels: Pushed }>(options, PUSH, { container, sdl, public: !!options.public }))
      .setModels;
  } catch (error) {
    throw error instanceof TidemarkError ? new TidemarkError(error.code, locate(error.message, files)) : error;
  }

  for (const warning of pushed.warnings) console.error(`Warning: ${locate(warning, files)}`);
  // Amplify turns "http://" into "wss://" for its socket, and leaves "HTTP://" alone.
  const endpoint = options.url.replace(/^http:/, "HTTP:") + pushed.path;
  const configuration = {
    API: { GraphQL: { endpoint, region: "local", defaultAuthMode: "apiKey", apiKey: pushed.apiKey } },
  };
  const json = JSON.stringify(configuration, null, 2);
  if (options.json) return console.log(json);
  console.log(`Serving ${pushed.models.join(", ")} at ${options.url}${pushed.path}\n\nAmplify.configure(${json});`);
  if (endpoint.startsWith("HTTP:")) console.log('\nKeep "HTTP" in capitals: without TLS, live updates need it.');
  console.log('For signed-in users, set defaultAuthMode to "userPool" or "oidc".');
}

async function readSchema(path: string): Promise<SchemaFile[]> {
  if (/\.[cm]?[jt]s$|\.json$/i.test(path)) {
    throw new TidemarkError(
      "BAD_INPUT",
      `${quote(path)} is not a GraphQL schema. Give the schema.graphql with the @model types.`,
    );
  }
  try {
    const names = (await stat(path)).isDirectory() ? await readdir(path, { recursive: true }) : undefined;
    const paths = names
      ?.filter((name) => /\.(graphql|gql)$/i.test(name))
      .sort()
      .map((name) => join(path, name)) ?? [path];
    if (paths.length === 0) throw new Error("it holds no .graphql file");
    return await Promise.all(paths.map(async (each) => ({ path: each, text: decode(await readFile(each)) })));
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new TidemarkError(
      "BAD_INPUT",
      `Cannot read ${quote(path)}: ${code === "ENOENT" ? "there is no such file" : message}.`,
    );
  }
}

/** Windows tools save UTF-16 or their own code page. */
function decode(bytes: Buffer): string {
  const littleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0;
  const bigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0;
  let text: string;
  try {
    text = new TextDecoder(littleEndian ? "utf-16le" : bigEndian ? "utf-16be" : "utf-8", { fatal: true }).decode(bytes);
  } catch {
    text = new TextDecoder("windows-1252").decode(bytes);
  }
  return text.replace(/\r\n?/g, "\n");
}

/** The server counts the lines of all files together. */
function locate(message: string, files: readonly SchemaFile[]): string {
  if (files.length === 1) return message;
  return message.replace(/\bline (\d+)/g, (whole, number: string) => {
    let line = Number(number);
    for (const { path, text } of files) {
      const lines = text.split("\n").length;
      if (line <= lines) return `${path}, line ${line}`;
      line -= lines;
    }
    return whole;
  });
}
