import { TidemarkError } from "../../../../core/errors.ts";
import type { Work } from "../../../access/budgets/work.ts";
import { type Opened, requireSync } from "../../../engine/containers/directory.ts";
import { holdsBack } from "../../../engine/pull/held-back.ts";
import { stillHolds } from "../../../engine/pull/read-ahead.ts";
import { positionBefore } from "../../../store/amplify/positions.ts";
import type { Container } from "../../../store/container.ts";
import { readHeads } from "../../../store/containers.ts";
import type { ReadTransaction } from "../../../store/store.ts";
import { compileModelFilter } from "../filters.ts";
import type { ModelRow } from "../rows.ts";
import { modelsOf } from "../stored-models.ts";
import { visitChanges } from "./changes.ts";
import type { ModelContext } from "./context.ts";
import { type Connection, type PageArguments, pageSize } from "./listing.ts";
import type { Table } from "./table.ts";
import { type RowWriter, type WrittenRows, writeRows } from "./written-sync.ts";

export interface SyncArguments extends PageArguments {
  lastSync?: number | null;
}

interface Progress {
  after: number;
  since: number;
  startedAt: number;
}

/** No commit stays unfinished this long, and no two servers' clocks are this far apart. */
const SETTLED_MS = 5 * 60_000;
/** Fewer rows than this are read as quickly in the ordinary way. */
const LEAST_WRITTEN = 100;

/** A full sync is a delta from the beginning: DataStore removes only what it is told about, so it needs tombstones. */
export async function syncRows(
  context: ModelContext,
  table: Table,
  given: SyncArguments,
  writer: RowWriter | undefined,
): Promise<Connection> {
  const { backend, caller, containerId } = context;
  const { work } = context.operation;
  const opened = await context.openFor(table.model);
  requireSync(opened, containerId);
  const filter = compileModelFilter(table.model, given.filter, backend.settings);
  const limit = pageSize(given, backend.settings);

  const from = given.nextToken
    ? readToken(given.nextToken, table)
    : await work.read(() => backend.store.snapshot((tx) => begin(tx, opened.container, given.lastSync ?? 0)));
  const isLong = opened.container.position - from.after >= LEAST_WRITTEN && limit >= LEAST_WRITTEN;
  if (writer && isLong && !given.filter && takesEveryRow(opened, table)) {
    const page = await writtenPage(context, opened, table, writer, { limit, after: from.after });
    if (page) {
      const nextToken = page.after < page.container.position ? writeToken({ ...from, after: page.after }, table) : null;
      return { items: [], itemsJson: page.items.json, nextToken, startedAt: from.startedAt };
    }
  }

  const readPage = async (tx: ReadTransaction): Promise<Connection> => {
    const [head] = await readHeads(tx, [containerId]);
    const through = head?.position ?? 0;
    const items: ModelRow[] = [];
    // Escaping can make the answer larger than the records.
    let room = backend.settings.maxPageBytes / 2;
    const after = await visitChanges(
      tx,
      { ...opened, caller, work },
      table,
      { ...from, through, expected: limit },
      (row, record) => {
        if (record && !filter.matches(row)) return true;
        room -= record?.row.data.length ?? 0;
        return items.length < limit && (items.length === 0 || room >= 0) && items.push(row) > 0;
      },
    );
    work.hold(Math.ceil(backend.settings.maxPageBytes / 2 - room));
    return {
      items,
      nextToken: after < through ? writeToken({ ...from, after }, table) : null,
      startedAt: from.startedAt,
    };
  };
  return work.read(() => backend.store.snapshot(readPage));
}

function takesEveryRow({ container, rights }: Opened, { model }: Table): boolean {
  return rights.readsAll(model.name) && !holdsBack(container) && !container.template && !container.catchingUp;
}

/** It also starts on the next page, while the caller takes this one in. */
async function writtenPage(
  { backend, operation, readAhead }: ModelContext,
  opened: Opened,
  table: Table,
  writer: RowWriter,
  { limit, after }: { limit: number; after: number },
): Promise<WrittenRows | undefined> {
  const maxBytes = backend.settings.maxPageBytes / 2;
  const keyOf = (position: number) => `${opened.container.id} ${position} ${limit} ${writer.key}`;
  const read = (work: Work, position: number) =>
    work.read(() =>
      backend.store.snapshot(async (tx) => {
        // A row that is written meanwhile moves past the position that was opened, so the end is read anew.
        const [head] = await readHeads(tx, [opened.container.id]);
        const container = { ...opened.container, position: head?.position ?? 0 };
        const reading = { tx, work, opened: { ...opened, container } };
        return writeRows(reading, table, writer, { limit, maxBytes, after: position });
      }),
    );
  const ahead = await readAhead.take(keyOf(after));
  const page = ahead && stillHolds(ahead, opened) ? ahead : await read(operation.work, after);
  if (!page) return undefined;
  operation.work.hold(page.items.length);
  if (page.after < page.container.position && (!ahead || ahead === page)) {
    readAhead.start(keyOf(page.after), page, () => {
      const work = operation.work.detached();
      return read(work, page.after).finally(() => work.end());
    });
  }
  return page;
}

async function begin(tx: ReadTransaction, container: Container, lastSync: number): Promise<Progress> {
  const pushedAt = modelsOf(container)?.changedAt ?? 0;
  // New rules or fields change what old records show, so the first sync after a new schema is a full one.
  const since = lastSync < pushedAt ? 0 : await positionBefore(tx, container, lastSync);
  // Commits that are not visible yet have the last commit's time or a later one. That alone would do, but DataStore
  // also takes `startedAt` for the age of its copy, and would sync a quiet container in full every time.
  return { after: since, since, startedAt: Math.max(container.lastChangedAt, pushedAt, Date.now() - SETTLED_MS) };
}

function writeToken({ after, since, startedAt }: Progress, { model }: Table): string {
  return Buffer.from(`1.${model.name}.${after}.${since}.${startedAt}`).toString("base64url");
}

function readToken(token: string, { model }: Table): Progress {
  const [, name, after, since, startedAt] =
    /^1\.(\w+)\.(\d{1,15})\.(\d{1,15})\.(\d{1,15})$/.exec(Buffer.from(token, "base64url").toString()) ?? [];
  if (name === model.name) return { after: Number(after), since: Number(since), startedAt: Number(startedAt) };
  throw new TidemarkError(
    "BAD_INPUT",
    `"nextToken" is not one that a sync of ${model.name} gave. Pass it back unchanged.`,
  );
}
