import { createWriteStream, rmSync } from "node:fs";
import { chmod, lstat, rename } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { type Command, InvalidArgumentError } from "commander";
import { quote, TidemarkError } from "../core/errors.ts";
import type { Filter } from "../core/model.ts";
import { type ExportOptions, exportRecords } from "../transfer/export.ts";
import { parseJson } from "../transfer/json/parse.ts";
import { formatOfName } from "../transfer/row.ts";
import { addRemoteOptions, type RemoteOptions, request } from "./remote.ts";
import { counted, delimiterOption, formatOption, startProgress } from "./transfer-options.ts";

type Flags = RemoteOptions & Partial<ExportOptions>;

const COLLECTIONS = "query ($container: ID!) { container(container: $container) { collections { name count } } }";

export function define(command: Command): void {
  addRemoteOptions(command)
    .description("Write a collection's records as JSON, NDJSON or CSV.")
    .argument("<container>", "The container's id or alias")
    .argument("<collection>", "The collection to export")
    .argument("[file]", "Where to write; a name that ends in .gz is compressed. Default: standard output")
    .addOption(formatOption("Default: by the file's name, else json"))
    .addOption(delimiterOption('CSV: the character between cells, or "tab"'))
    .option("--filter <json>", 'Only the records that match, as in {"field": "done", "eq": true}', parseFilter)
    .action(async (container: string, collection: string, path: string | undefined, flags: Flags) => {
      const file = path === "-" ? undefined : path;
      if (file && /\.(xlsx?|ods)$/i.test(file)) {
        throw new TidemarkError("BAD_INPUT", "Export does not write workbooks. A .csv file opens in any spreadsheet.");
      }
      const total = await countOf(container, collection, flags);
      const progress = await startProgress(total, file !== undefined || !process.stdout.isTTY);
      let exported = 0;
      const text = exportRecords(
        { request: (query, variables) => request(flags, query, variables), container, collection },
        {
          format: flags.format ?? formatOfName(file ?? "") ?? "json",
          delimiter: flags.delimiter ?? (/\.tsv(\.gz)?$/i.test(file ?? "") ? "\t" : ","),
          filter: flags.filter,
          onNotice: progress.print,
          onProgress(count) {
            exported = count;
            progress.update(count, counted(count, "record"));
          },
        },
      );
      await (file ? save(text, file) : print(text)).finally(progress.stop);
      if (file) console.error(`Exported ${counted(exported, "record")} to ${file}.`);
    });
}

function parseFilter(text: string): Filter {
  try {
    return parseJson(text) as Filter;
  } catch (error) {
    throw new InvalidArgumentError((error as Error).message);
  }
}

/** A mistyped name must not give an empty file that looks like a backup. */
async function countOf(container: string, collection: string, remote: RemoteOptions): Promise<number> {
  type Answer = { container: { collections: { name: string; count: number }[] } | null };
  const collections = (await request<Answer>(remote, COLLECTIONS, { container })).container?.collections;
  if (!collections) throw new TidemarkError("NOT_FOUND", `There is no container ${quote(container)}.`);
  const found = collections.find(({ name }) => name === collection);
  if (found) return found.count;
  const known = collections.length > 0 ? quote(collections.map(({ name }) => name).join(", ")) : "none";
  throw new TidemarkError("NOT_FOUND", `${quote(container)} has no collection ${quote(collection)}. It has ${known}.`);
}

async function print(text: AsyncIterable<string>): Promise<void> {
  await pipeline(text, process.stdout, { end: false }).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") throw error;
  });
}

/** A failed export leaves the earlier file as it was. */
async function save(text: AsyncIterable<string>, file: string): Promise<void> {
  const write = (path: string, mode?: number): Promise<void> => {
    const output = createWriteStream(path, { mode });
    return /\.gz$/i.test(file) ? pipeline(text, createGzip(), output) : pipeline(text, output);
  };
  const earlier = await lstat(file).catch(() => undefined);
  // Renaming would replace a device, a pipe or a link, instead of writing to it.
  if (earlier && !earlier.isFile()) return write(file);

  const partial = `${file}.${process.pid}.partial`;
  process.once("exit", () => rmSync(partial, { force: true }));
  process.once("SIGINT", () => process.exit(130));
  await write(partial, earlier?.mode);
  if (earlier) await chmod(partial, earlier.mode);
  await rename(partial, file);
}
