import { quote } from "../../core/errors.ts";
import type { JsonObject } from "../../core/model.ts";
import { setField } from "../../core/values.ts";
import type { Text } from "../encoding.ts";
import { findField } from "../identify.ts";
import { type BadRow, type Item, orBadRow, type ReadOptions, unreadable } from "../row.ts";
import { SeenIds } from "../seen-ids.ts";
import { type CellReader, type Column, ColumnReaders } from "./columns.ts";
import { findLayout, type Layout } from "./layout.ts";
import { type CsvLine, csvLines } from "./lines.ts";
import { ColumnSurvey } from "./survey.ts";

/** A long number after a spreadsheet has rounded it. */
const ROUNDED = /^\d([.,]\d+)?E\+\d\d$/;

function looksLikeTotal({ cells }: CsvLine): boolean {
  const [label = "", ...sums] = cells.filter(Boolean);
  const isLabel = /^((grand )?totals?|sum|summe|gesamt):?$/i.test(label);
  return isLabel && sums.every((cell) => /\d/.test(cell));
}

/** The rows under the header, without a header that joined files repeat, or a last row of totals. */
async function* body(text: Text, layout: Layout, onNotice?: ReadOptions["onNotice"]): AsyncGenerator<CsvLine[]> {
  const { delimiter, headerLine, names } = layout;
  const isHeader = ({ cells }: CsvLine): boolean => names.length > 1 && names.every((name, at) => cells[at] === name);
  let last: CsvLine | undefined;
  for await (const batch of csvLines(text(), delimiter)) {
    const rows = batch.filter((row) => row.line > headerLine && !isHeader(row));
    if (last) rows.unshift(last);
    last = rows.pop();
    yield rows;
  }
  if (!last) return;
  if (looksLikeTotal(last)) {
    // With every cell filled, it may as well be a record whose name is "Total".
    if (last.cells.includes("")) return onNotice?.(`Skipped line ${last.line}, a row of totals.`);
    onNotice?.(`Line ${last.line} may be a row of totals. It has no empty cell, so it is read like any other row.`);
  }
  yield [last];
}

function shapeProblem({ cells }: CsvLine, { names, delimiter }: Layout): string | undefined {
  const counts = `This row has ${cells.length} ${cells.length === 1 ? "cell" : "cells"}, but the header has ${names.length}.`;
  if (cells.length > names.length && cells.slice(names.length).some(Boolean)) {
    return `${counts} Put quotes around a value that holds ${quote(delimiter)}.`;
  }
  return cells.length === 1 && names.length > 1 ? counts : undefined;
}

async function describeColumns(
  { names }: Layout,
  { types = new Map(), idColumns, knownTypes }: ReadOptions,
): Promise<Column[]> {
  const named = (wanted: string, option: keyof ReadOptions): string => {
    const name = findField(names, wanted);
    if (name !== undefined) return name;
    throw unreadable(`There is no column ${quote(wanted)}. The header is ${quote(names.join(", "))}.`, option);
  };
  const given = new Map([...types].map(([name, type]) => [named(name, "types"), type]));
  const ids = idColumns?.map((name) => named(name, "idColumns")) ?? [findField(names, "id")];
  const known = await knownTypes?.();
  return names.map((name) => ({
    name,
    isId: ids.includes(name),
    known: known?.get(name),
    type: given.get(name) ?? (ids.includes(name) ? "text" : undefined),
    survey: new ColumnSurvey(),
  }));
}

/** True for a row that will be left out for its id, such as a row of units. Its cells say nothing of the others. */
function hasBadId({ cells }: CsvLine, columns: Column[], seen: SeenIds): boolean {
  const parts = columns.flatMap(({ isId }, at) => (isId ? [cells[at] ?? ""] : []));
  if (parts.length === 0) return false;
  return parts.some((part) => part === "" || ROUNDED.test(part)) || !seen.add(parts.join("#"));
}

async function survey(text: Text, layout: Layout, columns: Column[], { onNotice }: ReadOptions): Promise<void> {
  let shortLine: number | undefined;
  const rounded = new Set<Column>();
  const seenIds = new SeenIds();
  for await (const batch of body(text, layout, onNotice)) {
    for (const row of batch) {
      if (shapeProblem(row, layout)) continue;
      if (row.cells.length < columns.length) shortLine ??= row.line;
      if (hasBadId(row, columns, seenIds)) continue;
      for (const [at, cell] of row.cells.entries()) {
        const column = columns[at];
        if (cell === "" || !column || column.type === "text") continue;
        column.survey.add(cell, row.line);
        if (column.type || rounded.has(column) || !ROUNDED.test(cell)) continue;
        rounded.add(column);
        onNotice?.(
          `${quote(column.name)} has ${cell} on line ${row.line}. A spreadsheet may have rounded a long number.`,
        );
      }
    }
  }
  if (shortLine) onNotice?.(`Line ${shortLine} has fewer cells than the header. Missing cells are read as empty.`);
  for (const [at, column] of columns.entries()) {
    if (column.name !== "" || column.survey.count === 0) continue;
    column.name = `column${at + 1}`;
    while (layout.names.includes(column.name)) column.name += "_";
    onNotice?.(`Column ${at + 1} has no name, so its field is ${quote(column.name)}.`);
  }
}

function toItem({ line, cells }: CsvLine, columns: Column[], readers: CellReader[], idName?: string): Item {
  const fields: JsonObject = {};
  const untyped: [string, string][] = [];
  for (const [at, { name, type }] of columns.entries()) {
    const cell = cells[at];
    if (name === idName) {
      if (!cell) throw unreadable(`The ${quote(name)} cell is empty.`);
      if (ROUNDED.test(cell)) {
        throw unreadable(
          `The id ${quote(cell)} was rounded by a spreadsheet. Format its column as text, and save again.`,
        );
      }
    }
    if (!cell) continue;
    const value = readers[at]?.(cell);
    if (value === undefined) throw unreadable(`${quote(cell)} in ${quote(name)} cannot be read as a ${type}.`);
    setField(fields, name, value);
    if (!type) untyped.push([name, cell]);
  }
  return { line, fields, cells: untyped };
}

/** Reads the whole file once to settle each column's type, and gives a function that reads its rows. */
export async function prepareCsv(
  text: Text,
  head: string,
  options: ReadOptions,
): Promise<() => AsyncIterable<(Item | BadRow)[]>> {
  const layout = (await findLayout(head, options)) ?? { delimiter: options.delimiter ?? ",", headerLine: 0, names: [] };
  const columns = await describeColumns(layout, options);
  await survey(text, layout, columns, options);
  const choice = new ColumnReaders(columns, layout.delimiter, options);
  const readers = columns.map((column) => choice.readerFor(column));
  const idName = options.idColumns ? undefined : findField(layout.names, "id");

  return async function* () {
    for await (const batch of body(text, layout)) {
      yield batch.map((row) => {
        const problem = shapeProblem(row, layout);
        return problem ? { line: row.line, problem } : orBadRow(row.line, () => toItem(row, columns, readers, idName));
      });
    }
  };
}
