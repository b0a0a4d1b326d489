import { quote } from "../../core/errors.ts";
import type { JsonObject } from "../../core/model.ts";
import { isObject } from "../../core/values.ts";
import type { Text } from "../encoding.ts";
import { type BadRow, type Format, type Item, orBadRow, type ReadOptions, unreadable } from "../row.ts";
import { fromDynamo } from "./dynamo.ts";
import { parseJson } from "./parse.ts";
import { LineSplitter, ObjectSplitter, type Piece, type Splitter } from "./split.ts";

/** The start of what `aws dynamodb scan` prints. */
const SCAN_OUTPUT = /^\s*\{\s*(?:"(?:Count|ScannedCount)"\s*:\s*\d+\s*,\s*)*"Items"\s*:\s*\[/;

function splitterFor(head: string, format: Format): Splitter {
  const firstLine = /\S[^\r\n]*/.exec(head)?.[0] ?? "";
  const isWholeObject = firstLine[0] === "{" && firstLine.trimEnd().endsWith("}");
  const wrapper = format === "json" ? SCAN_OUTPUT.exec(head)?.[0] : undefined;
  if (wrapper) return new ObjectSplitter(wrapper);
  if (firstLine[0] === "[" || firstLine.trim() === "{") return new ObjectSplitter();
  return format === "ndjson" || isWholeObject ? new LineSplitter() : new ObjectSplitter();
}

async function* pieces(text: Text, splitter: Splitter): AsyncGenerator<Piece[]> {
  for await (const chunk of text()) yield splitter.push(chunk);
  yield splitter.end();
}

function toItem({ line, text }: Piece): Item {
  const value = parseJson(text);
  if (!isObject(value)) throw unreadable(`A row must be a JSON object; this is ${quote(text)}.`);
  const unmarshalled = fromDynamo(value);
  return unmarshalled ? { line, fields: unmarshalled, fromDynamo: true } : { line, fields: value };
}

/** A file such as `{"todos": [{…}, {…}]}` would otherwise be imported as one record. */
function refuseWrapper(fields: JsonObject): void {
  const [list] = Object.entries(fields).find(([, value]) => Array.isArray(value) && isObject(value[0])) ?? [];
  if (list === undefined || Object.hasOwn(fields, "id")) return;
  throw unreadable(
    `The file is one object with a list in ${quote(list)}. To import the list, make it the whole file; ` +
      "to import the object as one record, put it in [ ].",
  );
}

/** Finds what makes the whole file unreadable, before any row is imported. */
async function checkStructure(text: Text, head: string, format: Format, options: ReadOptions): Promise<void> {
  const splitter = splitterFor(head, format);
  let count = 0;
  let first: Piece | undefined;
  for await (const batch of pieces(text, splitter)) {
    count += batch.length;
    first ??= batch[0];
  }
  if (splitter instanceof ObjectSplitter && splitter.trailer !== "") {
    if (/"Items"\s*:/.test(splitter.trailer)) throw unreadable("The file holds several scans. Import each by itself.");
    if (/"(LastEvaluatedKey|NextToken)"\s*:\s*[{"]/.test(splitter.trailer)) {
      options.onNotice?.("This scan stops before the end of its table. Import its other pages too.");
    }
  } else if (count === 1 && first && format === "json" && head.trimStart()[0] === "{") {
    const only = first;
    const item = orBadRow(only.line, () => toItem(only));
    if ("fields" in item && !item.fromDynamo) refuseWrapper(item.fields);
  }
}

/** Checks the file, and gives a function that reads its rows. */
export async function prepareJson(
  text: Text,
  head: string,
  format: Format,
  options: ReadOptions,
): Promise<() => AsyncIterable<(Item | BadRow)[]>> {
  await checkStructure(text, head, format, options);
  return async function* () {
    for await (const batch of pieces(text, splitterFor(head, format))) {
      yield batch.map((piece) => orBadRow(piece.line, () => toItem(piece)));
    }
  };
}
