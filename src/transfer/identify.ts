// Gives each row its id, the same one every time that the file is imported.
import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex, utf8ToBytes } from "@noble/hashes/utils.js";
import { quote } from "../core/errors.ts";
import { META_FIELDS } from "../core/field.ts";
import type { Json, JsonObject } from "../core/model.ts";
import { canonicalJson, getField, isObject } from "../core/values.ts";
import { type Item, type ReadOptions, type Row, unreadable } from "./row.ts";
import { SeenIds } from "./seen-ids.ts";

/** Makes a record of a DynamoDB item by an Amplify model, or gives undefined if there is none for it. */
export type MapItem = (item: JsonObject) => Omit<Row, "line"> | undefined;

/** The exact name if it is there, else one that differs only in letter case or surrounding space. */
export function findField(names: readonly string[], wanted: string): string | undefined {
  if (names.includes(wanted)) return wanted;
  return names.find((name) => name.trim().toLowerCase() === wanted.toLowerCase());
}

function idText(value: Json | undefined, field: string): string {
  const text = isObject(value) ? value.$int : typeof value === "number" ? String(value) : value;
  if (typeof text === "string" && text !== "") return text;
  const found = value === undefined ? "is missing" : `is ${quote(JSON.stringify(value))}`;
  throw unreadable(`${quote(field)} ${found}, but an id must be text or a number.`);
}

export interface IdentifyOptions extends ReadOptions {
  mapItem?: MapItem;
  /** The rows are for a key-value container. */
  asEntries?: boolean;
}

/** An entry under a made-up key, or with its value in another field, could not be read back. */
function checkEntry(id: string | undefined, fields: JsonObject): void {
  if (id === undefined) throw unreadable('An entry needs its key in "id", or in the column that --id-column names.');
  const names = Object.keys(fields);
  if (names.length === 0 || names.includes("value")) return;
  throw unreadable(`An entry needs its value in "value", but this row has only ${quote(names.join(", "))}.`);
}

export class Identifier {
  readonly #seen = new SeenIds();
  /** For rows with no id that occur more than once: how often so far. */
  readonly #repeats = new Map<string, number>();
  #noticed = false;

  constructor(private readonly options: IdentifyOptions) {}

  identify({ line, fields, fromDynamo, cells }: Item): Row {
    const mapped = fromDynamo && !this.options.idColumns ? this.options.mapItem?.(fields) : undefined;
    if (mapped) return { line, ...mapped, id: this.#once(mapped.id) };
    const id = this.#takeId(fields);
    const deleted = fields._deleted === true;
    for (const field of META_FIELDS) if (Object.hasOwn(fields, field)) delete fields[field];
    if (fromDynamo) delete fields._ttl;
    if (this.options.asEntries) checkEntry(id, deleted ? {} : fields);
    return {
      line,
      id: id === undefined ? this.#fromContent(fields, line) : this.#once(id),
      data: fields,
      deleted,
      cells,
    };
  }

  #takeId(fields: JsonObject): string | undefined {
    const { idColumns } = this.options;
    const names = Object.keys(fields);
    if (idColumns) {
      if (names.includes("id") && !idColumns.some((wanted) => findField(names, wanted) === "id")) {
        throw unreadable('"id" cannot name a field, and --id-column leaves it out of the id. Rename or remove it.');
      }
      return idColumns.map((wanted) => idText(getField(fields, findField(names, wanted) ?? wanted), wanted)).join("#");
    }
    const name = findField(names, "id");
    if (name === undefined) return undefined;
    const id = idText(fields[name], name);
    delete fields[name];
    return id;
  }

  #once(id: string): string {
    if (this.#seen.add(id)) return id;
    throw unreadable(`The id ${quote(id)} is on an earlier row too. That row was kept.`);
  }

  #fromContent(data: JsonObject, line: number): string {
    if (!this.#noticed) {
      this.#noticed = true;
      this.options.onNotice?.(
        `Line ${line} has no id. Such rows get ids from their content, so one that you edit and import again ` +
          "becomes a new record. --id-column names another column to use.",
      );
    }
    const id = bytesToHex(sha256(utf8ToBytes(canonicalJson(data))).subarray(0, 16));
    if (this.#seen.add(id)) return id;
    const occurrence = (this.#repeats.get(id) ?? 1) + 1;
    this.#repeats.set(id, occurrence);
    return `${id}-${occurrence}`;
  }
}
