import { once } from "node:events";
import { type Command, InvalidArgumentError, Option } from "commander";
import { quote, TidemarkError } from "../core/errors.ts";
import { DEFAULT_LIMITS } from "../core/limits.ts";
import { type ContainerKind, ENTRIES_COLLECTION, type Role } from "../core/model.ts";
import { checkName } from "../core/values.ts";
import type { MapItem } from "../transfer/identify.ts";
import { DEFAULT_MAX_BAD_ROWS, type ImportOptions, type ImportResult, importRecords } from "../transfer/import.ts";
import { readRows } from "../transfer/read.ts";
import { COLUMN_TYPES, type ColumnType, DATE_ORDERS, type ReadOptions, type Source } from "../transfer/row.ts";
import { type InputFile, inputFiles } from "./import-files.ts";
import { addRemoteOptions, type RemoteOptions, request } from "./remote.ts";
import { counted, delimiterOption, formatOption, startProgress } from "./transfer-options.ts";

interface Flags extends RemoteOptions, Omit<ReadOptions, "idColumns" | "types"> {
  idColumn?: string[];
  type?: Map<string, ColumnType>;
  maxBadRows: number;
  create?: boolean;
  dryRun?: boolean;
}

type ImportFile = (file: Source, options: ImportOptions) => Promise<ImportResult>;

interface Destination {
  id: string;
  kind: ContainerKind;
  role: Role;
  models: { sdl: string } | null;
}

const DESTINATION = "{ id kind role models { sdl } }";
const FIND = `query ($container: ID!) { found: container(container: $container) ${DESTINATION} }`;
const CREATE = `mutation ($alias: String!) { found: openContainer(input: { alias: $alias }) ${DESTINATION} }`;

export function define(command: Command): void {
  addRemoteOptions(command)
    .description("Add or update records from JSON, NDJSON, CSV or a DynamoDB export. Importing again doubles nothing.")
    .argument("<container>", "The container's id or alias")
    .argument("<collection>", "The collection to import into")
    .argument("<files...>", "Files, gzipped or not; a folder of them; or - for standard input")
    .option("--create", "Create the container if there is none")
    .option("--dry-run", "Print the records as NDJSON, and contact no server")
    .option("--id-column <name>", "The column that holds the ids; repeat it to join several with #", addName)
    .option("--max-bad-rows <number>", "Stop after this many bad rows in a file", whole, DEFAULT_MAX_BAD_ROWS)
    .addOption(formatOption("The format, if neither the name nor the content shows it"))
    .option("--encoding <name>", "The encoding of a file that is not UTF-8, such as windows-1250")
    .addOption(delimiterOption('CSV: the character between cells, or "tab"'))
    .option("--header-line <number>", "CSV: the line that names the columns", whole)
    .option("--type <column=type>", `CSV: a column's type (${COLUMN_TYPES.join(", ")}); repeat it for each`, addType)
    .addOption(new Option("--decimal <mark>", "CSV: the mark before a fraction").choices([".", ","]))
    .addOption(new Option("--date-order <order>", "CSV: whether the day or the month is first").choices(DATE_ORDERS))
    .action(async (container: string, collection: string, paths: string[], flags: Flags) => {
      checkName(collection, "A collection name", { maxNameBytes: DEFAULT_LIMITS.maxRecordBytes });
      const files = (await Promise.all(paths.map(inputFiles))).flat();
      const importFile = flags.dryRun ? printRows : await importerFor(container, collection, flags);
      const { imported, bad } = await importAll(files, importFile, flags);
      const outcome = flags.dryRun ? "Would import" : "Imported";
      console.error(`${outcome} ${counted(imported, "row")}${bad > 0 ? `; left out ${counted(bad, "bad row")}` : ""}.`);
      if (bad > 0) process.exitCode = 1;
    });
}

function addName(name: string, names: string[] = []): string[] {
  return [...names, name];
}

function addType(text: string, types = new Map<string, ColumnType>()): Map<string, ColumnType> {
  const split = text.lastIndexOf("=");
  const type = COLUMN_TYPES.find((known) => known === text.slice(split + 1).toLowerCase());
  if (split < 1 || !type) throw new InvalidArgumentError(`Give COLUMN=TYPE, with one of ${COLUMN_TYPES.join(", ")}.`);
  return types.set(text.slice(0, split), type);
}

function whole(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError("Give a whole number.");
  return Number(text);
}

/** Refuses at once what the server would refuse for every row. */
async function findDestination(container: string, collection: string, flags: Flags): Promise<Destination> {
  type Answer = { found: Destination | null };
  let { found } = await request<Answer>(flags, FIND, { container });
  if (!found && flags.create) ({ found } = await request<Answer>(flags, CREATE, { alias: container }));
  const name = quote(container);
  if (!found) throw new TidemarkError("NOT_FOUND", `There is no container ${name}. Pass --create to make it.`);
  if (found.role === "VIEWER") throw new TidemarkError("FORBIDDEN", `This key may read ${name}, but not write to it.`);
  if (found.kind === "FILES") throw new TidemarkError("BAD_INPUT", `${name} holds files. Use \`tidemark sync\`.`);
  if (found.kind === "KEY_VALUE" && collection !== ENTRIES_COLLECTION) {
    throw new TidemarkError("BAD_INPUT", `${name} holds key-values, whose one collection is "${ENTRIES_COLLECTION}".`);
  }
  return found;
}

async function importerFor(container: string, collection: string, flags: Flags): Promise<ImportFile> {
  const { id, kind, models } = await findDestination(container, collection, flags);
  const byModel = models && (await import("../server/features/amplify/imported-items.ts")).itemMapper(models.sdl);
  const mapItem: MapItem = (item) => byModel?.(collection, item);
  const send = <Data>(query: string, variables: object): Promise<Data> => request(flags, query, variables);
  return (file, options) =>
    importRecords({ request: send, container: id, collection }, file, {
      ...options,
      mapItem,
      asEntries: kind === "KEY_VALUE",
    });
}

async function printRows(file: Source, options: ImportOptions): Promise<ImportResult> {
  const result = { imported: 0, bad: 0 };
  for await (const batch of readRows(file, options)) {
    let text = "";
    for (const row of batch) {
      result["problem" in row ? "bad" : "imported"]++;
      if ("problem" in row) options.onBadRow?.(row);
      else text += `${JSON.stringify({ id: row.id, ...row.data, _deleted: row.deleted || undefined })}\n`;
    }
    if (!process.stdout.write(text)) await once(process.stdout, "drain").catch(() => process.exit());
  }
  return result;
}

async function importAll(files: InputFile[], importFile: ImportFile, flags: Flags): Promise<ImportResult> {
  const total = { imported: 0, bad: 0 };
  const progress = await startProgress(
    files.reduce((sum, { size }) => sum + size, 0),
    !flags.dryRun,
  );
  let earlierBytes = 0;
  try {
    for (const file of files) {
      let bytes = 0;
      const { imported, bad } = await importFile(file, {
        ...flags,
        idColumns: flags.idColumn,
        types: flags.type,
        onNotice: (message) => progress.print(`${file.name}: ${message}`),
        onBadRow: ({ line, problem }) => progress.print(`${file.name}:${line}: ${problem}`),
        onBytes(count) {
          bytes = count;
        },
        onProgress: (rows) => progress.update(earlierBytes + bytes, counted(total.imported + rows, "row")),
      }).catch((error: unknown) => {
        throw error instanceof TidemarkError ? new TidemarkError(error.code, `${file.name}: ${error.message}`) : error;
      });
      total.imported += imported;
      total.bad += bad;
      earlierBytes += file.size;
    }
  } finally {
    progress.stop();
  }
  return total;
}
