import { setFlagsFromString } from "node:v8";
import { type Command, Option } from "commander";
import { formatBytes } from "../core/limits.ts";
import { type FolderOptions, FolderSync } from "../folder/folder-sync.ts";
import type { Report } from "../folder/report.ts";
import { printable, progressBar } from "../folder/terminal.ts";
import { addRemoteOptions, headersOf, type RemoteOptions } from "./remote.ts";

interface Options extends RemoteOptions {
  once?: boolean;
  ignore?: string[];
  off?: string[];
  on?: string[];
  allowMassDelete?: boolean;
  undoMassDelete?: boolean;
  json?: boolean;
}

const gather = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function define(command: Command): void {
  addRemoteOptions(command)
    .description("Keep a folder and a file container alike, in both directions, until stopped.")
    .argument("<folder>", "A folder that exists. Its state is kept in FOLDER/.tidemark")
    .argument("<container>", "The container's id or alias. A new alias makes a container")
    .option("--once", "Sync once and exit, with 1 if anything could not be synced")
    .option("--ignore <pattern>", "Leave out what matches, as a line of .tidemarkignore does. Repeatable", gather)
    .option("--off <path>", "Turn sync off for a file or folder, on this device, until --on. Repeatable", gather)
    .option("--on <path>", "Turn sync on again for a file or folder. Repeatable", gather)
    .option("--allow-mass-delete", "Go ahead with a deletion of very many files")
    .addOption(new Option("--undo-mass-delete", "Bring those files back instead").conflicts("allowMassDelete"))
    .option("--json", "Print each sync's report as a line of JSON")
    .action(run);
}

async function run(folder: string, container: string, options: Options): Promise<void> {
  // A scan makes many objects that all live on, and a small young generation copies them again and again.
  setFlagsFromString("--semi-space-growth-factor=16");
  const stopping = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stopping.abort());
  const bar = process.stderr.isTTY ? await progressBar() : undefined;
  const { ignore, off, on } = options;
  const folderOptions: FolderOptions = {
    folder,
    container,
    ignore,
    off,
    on,
    server: { url: options.url, headers: headersOf(options) },
    massDeletion: options.allowMassDelete ? "allow" : options.undoMassDelete ? "undo" : "hold",
    onProgress: bar?.show,
    signal: stopping.signal,
  };

  // A watcher says each thing once, not at every sync.
  let said = new Set<string>();
  const complain = (lines: readonly string[]): void => {
    bar?.clear();
    for (const line of lines) if (!said.has(line)) console.error(printable(line));
    said = new Set(lines);
  };
  let lastLine: string | undefined;
  const onSynced = (report: Report): void => {
    const wasTroubled = said.size > 0;
    complain(complaintsOf(report));
    const line = summaryOf(report);
    if (options.json) console.log(JSON.stringify(report));
    else if (lastLine === undefined || didAnything(report) || (wasTroubled && said.size === 0)) console.log(line);
    lastLine = line;
  };

  const sync = await FolderSync.open(folderOptions);
  try {
    if (options.once) {
      const report = await sync.sync();
      onSynced(report);
      if (report.problems.length > 0) process.exitCode = 1;
    } else {
      const { watch } = await import("../folder/watch.ts");
      await watch(sync, { onSynced, onTrouble: (message) => complain([`warning: ${message}`]) });
    }
  } catch (error) {
    if (!stopping.signal.aborted) throw error;
    complain(["Stopped. The next sync goes on from here."]);
    process.exitCode = 130;
  } finally {
    bar?.clear();
    stopping.abort();
    sync.close();
  }
}

function complaintsOf({ conflicts, warnings, problems }: Report): string[] {
  const about = (path: string) => (path === "" ? "" : `${path}: `);
  return [
    ...conflicts.map((path) => `conflict: both sides changed; this side's version is kept as ${path}`),
    ...warnings.map(({ path, message }) => `warning: ${about(path)}${message}`),
    ...problems.map(({ path, message }) => `error: ${about(path)}${message}`),
  ];
}

function didAnything({ uploaded, downloaded, moved, deleted }: Report): boolean {
  return uploaded + downloaded + moved + deleted > 0;
}

function summaryOf(report: Report): string {
  const { uploaded, downloaded, moved, deleted, problems } = report;
  const counts = Object.entries({ uploaded, downloaded, moved, deleted, "not synced": problems.length })
    .filter(([, count]) => count > 0)
    .map(([what, count]) => `${count} ${what}`);
  if (counts.length === 0) return "Up to date.";
  return `${counts.join(", ")} (${formatBytes(report.sentBytes)} sent, ${formatBytes(report.receivedBytes)} received).`;
}
