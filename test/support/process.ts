// Runs the command line, the server or a script as a real child process.
import { type ChildProcess, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath, pathToFileURL } from "node:url";
import { afterAll } from "vitest";
import { isFresh, STEPS } from "../../scripts/freshness.mjs";
import { fromRoot } from "../../scripts/layout.mjs";
import { freePort } from "./free-port.mjs";

export { freePort };

export interface ProcessOptions {
  env?: Record<string, string | undefined>;
  cwd?: string;
  /** Written to standard input, which is then closed. */
  input?: string | Uint8Array;
}

export interface Finished {
  code: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
}

/** Node's arguments for running TypeScript. */
export const TSX = ["--import", pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href];

/** Node's arguments for the command line: the build when it is fresh, else the source. */
export const CLI: string[] = isFresh(STEPS.build)
  ? [fromRoot("dist/cli/main.js")]
  : [...TSX, fromRoot("src/cli/main.ts")];

const running = new Set<RunningProcess>();
const directories: string[] = [];

afterAll(async () => {
  await Promise.all([...running].map((child) => child.stop("SIGKILL")));
  for (const directory of directories.splice(0)) rmSync(directory, { recursive: true, force: true, maxRetries: 5 });
});

/** An empty directory that is removed after the test file. */
export function tempDirectory(): string {
  const directory = mkdtempSync(join(tmpdir(), "tidemark-test-"));
  directories.push(directory);
  return directory;
}

/** A child process. One that still runs after its test file is killed. */
export class RunningProcess {
  readonly child: ChildProcess;
  readonly finished: Promise<Finished>;
  stdout = "";
  stderr = "";

  constructor(command: string, args: string[], { env, cwd, input }: ProcessOptions = {}) {
    // The developer's own settings must not reach the process under test.
    const inherited = Object.entries(process.env).filter(([name]) => !/^(TIDEMARK_|VITEST|NODE_ENV$)/.test(name));
    this.child = spawn(command, args, {
      cwd: cwd ?? tempDirectory(),
      env: { ...Object.fromEntries(inherited), ...env },
    });
    this.child.stdout?.setEncoding("utf8").on("data", (text) => {
      this.stdout += text;
    });
    this.child.stderr?.setEncoding("utf8").on("data", (text) => {
      this.stderr += text;
    });
    // A process may exit without reading all of its input.
    this.child.stdin?.on("error", () => {});
    if (input !== undefined) this.child.stdin?.end(input);
    running.add(this);
    this.finished = new Promise<Finished>((resolve, reject) => {
      this.child.on("error", reject);
      this.child.on("close", (code, signal) => resolve({ code, signal, stdout: this.stdout, stderr: this.stderr }));
    }).finally(() => running.delete(this));
  }

  /** Polls until `probe` gives something truthy. Fails, with the output, if the process ends first. */
  async until<Value>(what: string, probe: () => Value | Promise<Value>): Promise<NonNullable<Value>> {
    for (;;) {
      const ended = !running.has(this);
      const value = await probe();
      if (value) return value;
      if (ended) throw new Error(`The process ended before ${what}:\n${this.stdout}${this.stderr}`);
      await sleep(25);
    }
  }

  waitForOutput(pattern: RegExp): Promise<RegExpMatchArray> {
    return this.until(`printing ${pattern}`, () => this.stdout.match(pattern) ?? this.stderr.match(pattern));
  }

  stop(signal: NodeJS.Signals = "SIGTERM"): Promise<Finished> {
    this.child.kill(signal);
    return this.finished;
  }
}

export function spawnCli(args: string[], options?: ProcessOptions): RunningProcess {
  return new RunningProcess(process.execPath, [...CLI, ...args], options);
}

/** Resolves when the command ends, whatever its exit code. */
export function runCli(args: string[], options?: ProcessOptions): Promise<Finished> {
  return spawnCli(args, { input: "", ...options }).finished;
}

/** Runs a TypeScript or JavaScript file. The process is Node itself, so signals reach it. */
export function spawnScript(script: string | URL, args: string[] = [], options?: ProcessOptions): RunningProcess {
  const path = script instanceof URL ? fileURLToPath(script) : script;
  return new RunningProcess(process.execPath, [...TSX, path, ...args], options);
}

export interface ServerOptions extends ProcessOptions {
  args?: string[];
  port?: number;
  dataDirectory?: string;
  databaseUrl?: string;
  adminKey?: string;
}

/** Runs `tidemark serve` and waits until it is healthy. `restart` gives a new process with the same port and data. */
export async function spawnServer(options: ServerOptions = {}) {
  const { dataDirectory = tempDirectory(), adminKey = randomBytes(24).toString("hex"), databaseUrl } = options;
  const port = options.port ?? (await freePort());
  const url = `http://127.0.0.1:${port}`;
  const args = ["serve", "--port", String(port), "--data", dataDirectory, ...(options.args ?? [])];
  if (databaseUrl) args.push("--database-url", databaseUrl);
  const server = spawnCli(args, { ...options, env: { TIDEMARK_ADMIN_KEY: adminKey, ...options.env } });
  await server.until("becoming healthy", () =>
    fetch(`${url}/health`).then(
      (response) => response.ok,
      () => false,
    ),
  );
  const restart = async () => {
    await server.stop();
    return spawnServer({ ...options, port, dataDirectory, adminKey });
  };
  return Object.assign(server, { url, port, adminKey, dataDirectory, restart });
}
