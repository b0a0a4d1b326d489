import type { SyncOverride } from "../../../core/model.ts";
import { compileOverrides } from "../../../core/overrides.ts";
import type { Container } from "../../store/container.ts";
import type { ReadTransaction } from "../../store/store.ts";
import type { StoredRecord } from "../../store/stored-record.ts";
import type { PathResolver } from "../stages.ts";

const COMPILED = new WeakMap<readonly SyncOverride[], ReturnType<typeof compileOverrides>>();
const NONE: ReadonlySet<StoredRecord> = new Set();

/** Whether any override turns sync off. */
export function holdsBack({ config }: Container): boolean {
  return config.syncSettings.overrides.some(({ enabled }) => !enabled);
}

/** Those of the records that an override keeps out of sync pages. Only a FILES container needs `paths`. */
export async function heldBack(
  tx: ReadTransaction,
  container: Container,
  records: readonly StoredRecord[],
  paths?: PathResolver,
): Promise<ReadonlySet<StoredRecord>> {
  if (!holdsBack(container)) return NONE;
  const { overrides } = container.config.syncSettings;
  const isOn = COMPILED.get(overrides) ?? compileOverrides(overrides);
  COMPILED.set(overrides, isOn);
  const namesPaths = overrides.some(({ path }) => path != null);
  const byPath = namesPaths ? await paths?.overridesFor(tx, container, records) : undefined;
  return new Set(records.filter((record, at) => !isOn(record, byPath?.[at])));
}
