// Runs the fenced examples of a Markdown page, in order, in an empty project that has Tidemark installed.
//
//   ```graphql             is sent to the server, and must give no errors
//   ```sh                  runs in bash, with `tidemark` on PATH, and must exit with 0
//   ```ts or ```js         runs as a module, and must exit with 0
//   ```ts continue         is appended to the module before it
//   ```any file=NAME       is saved as NAME
//   ```json result         must be part of the GraphQL answer before it
//   ```text output         each line must be among what the command or module before it printed
//   ```any no-run          is left out, like every other language
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { expect } from "vitest";
import { fromRoot, PUBLIC_ENTRIES, ROOT } from "../../scripts/layout.mjs";
import { CLI, RunningProcess, spawnScript, tempDirectory } from "./process.ts";

export interface Example {
  language: string;
  flags: string[];
  code: string;
  line: number;
}

export interface ExampleOptions {
  /** The server's root. It replaces `http://localhost:4000` and `http://127.0.0.1:4000`, and is `$TIDEMARK_URL`. */
  url?: string;
  /** The bearer of GraphQL examples, and `$TIDEMARK_ADMIN_KEY`. It mints `$USER_TOKEN`. */
  adminKey?: string;
  env?: Record<string, string>;
  /** Code put before each module, for names that the page takes as given. */
  prelude?: string;
  /** Placeholders in the page, and what to put in their place. */
  replace?: Record<string, string>;
}

export function readExamples(page: string): Example[] {
  const text = readFileSync(resolve(ROOT, page), "utf8").replaceAll("\r\n", "\n");
  return [...text.matchAll(/^```(.*)\n([\s\S]*?)^```$/gm)].map((match) => {
    const [language = "", ...flags] = match[1].trim().split(/\s+/);
    return { language, flags, code: match[2], line: text.slice(0, match.index).split("\n").length };
  });
}

/** A directory in which `tidemark` is a command and a package, and the project's dependencies can be imported. */
export function exampleProject(): { directory: string; env: Record<string, string> } {
  const outer = tempDirectory();
  symlinkSync(fromRoot("node_modules"), join(outer, "node_modules"), "junction");
  const directory = join(outer, "app");
  const exports: Record<string, string> = {};
  for (const [index, { specifier, source }] of PUBLIC_ENTRIES.entries()) {
    exports[specifier.replace("tidemark", ".")] = `./${index}.js`;
    save(join(directory, `node_modules/tidemark/${index}.js`), `export * from "${pathToFileURL(source)}";`);
  }
  save(join(directory, "node_modules/tidemark/package.json"), JSON.stringify({ type: "module", exports }));
  save(join(directory, "package.json"), JSON.stringify({ type: "module" }));
  const bin = join(directory, "node_modules/.bin");
  const command = [process.execPath, ...CLI].map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(" ");
  save(join(bin, "tidemark"), `#!/bin/sh\nexec ${command} "$@"\n`, 0o755);
  return { directory, env: { PATH: `${bin}${delimiter}${process.env.PATH}` } };
}

function save(path: string, text: string, mode?: number): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode });
}

const isModule = ({ language }: Example) => ["ts", "tsx", "js"].includes(language);
const fileOf = ({ flags }: Example) => flags.find((flag) => flag.startsWith("file="))?.slice("file=".length);

/** Joins each `continue` block to the module before it. */
function joinModules(examples: Example[]): Example[] {
  const joined: Example[] = [];
  for (const example of examples) {
    if (!example.flags.includes("continue")) joined.push({ ...example });
    else joined.findLast((earlier) => isModule(earlier) && !fileOf(earlier)).code += `\n${example.code}`;
  }
  return joined;
}

function fillIn(code: string, { url, replace = {} }: ExampleOptions): string {
  const addressed = url ? code.replace(/(?<=(http|ws):\/\/)(localhost|127\.0\.0\.1):4000/g, new URL(url).host) : code;
  return Object.entries(replace).reduce((text, [from, to]) => text.replaceAll(from, () => to), addressed);
}

async function send(query: string, { url, adminKey }: ExampleOptions) {
  const response = await fetch(new URL("/graphql", url), {
    method: "POST",
    headers: { "content-type": "application/json", authorization: `Bearer ${adminKey}` },
    body: JSON.stringify({ query }),
  });
  return response.json();
}

/** `page` is relative to the project's root. Resolves to the working directory and what each example gave. */
export async function runExamples(page: string, options: ExampleOptions = {}) {
  const { directory, env: path } = exampleProject();
  const env = { ...path, TIDEMARK_URL: options.url, TIDEMARK_ADMIN_KEY: options.adminKey, ...options.env };
  const examples = joinModules(readExamples(page).filter(({ flags }) => !flags.includes("no-run")));
  const outputs = [];
  if (examples.some(({ code }) => code.includes("env.USER_TOKEN")) && !options.env?.USER_TOKEN) {
    const { data } = await send('mutation { createToken(input: { subject: "ann" }) { token } }', options);
    Object.assign(env, { USER_TOKEN: data.createToken.token });
  }

  async function printedBy(child: RunningProcess, where: string): Promise<string> {
    const { code, stdout, stderr } = await child.finished;
    expect(code, `${where} failed:\n${stdout}${stderr}`).toBe(0);
    return stdout + stderr;
  }

  for (const [index, example] of examples.entries()) {
    const where = `${page}:${example.line}`;
    const code = fillIn(example.code, options);
    const file = fileOf(example);
    const processOptions = { cwd: directory, env, input: "" };
    if (file) {
      save(join(directory, file), code);
    } else if (example.flags.includes("result")) {
      const shown = JSON.parse(code);
      const isWhole = "data" in shown || "errors" in shown;
      expect(isWhole ? outputs.at(-1) : outputs.at(-1).data, where).toMatchObject(shown);
    } else if (example.flags.includes("output")) {
      for (const line of code.split("\n")) expect(outputs.at(-1), where).toContain(line.trim());
    } else if (example.language === "graphql") {
      const answer = await send(code, options);
      const next = examples[index + 1];
      const showsErrors = next?.flags.includes("result") && "errors" in JSON.parse(next.code);
      if (!showsErrors) expect(answer.errors, where).toBeUndefined();
      outputs.push(answer);
    } else if (example.language === "sh") {
      const shell = new RunningProcess("bash", ["-euo", "pipefail", "-c", code], processOptions);
      outputs.push(await printedBy(shell, where));
    } else if (isModule(example)) {
      const script = join(directory, `example-${example.line}.${example.language}`);
      save(script, `${options.prelude ?? ""}\n${code}`);
      outputs.push(await printedBy(spawnScript(script, [], processOptions), where));
    }
  }
  expect(outputs, `${page} has no example that runs`).not.toEqual([]);
  return { directory, outputs };
}
