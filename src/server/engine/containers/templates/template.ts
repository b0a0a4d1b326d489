import type { Declarations, TemplateDeclaration } from "../../../../core/definition/declarations.ts";
import { applyDefaults } from "../../../../core/definition/defaults.ts";
import { listRules, named } from "../../../../core/definition/lookup.ts";
import { type MigratedApp, Migrator } from "../../../../core/definition/migrations/migrator.ts";
import { quote, TidemarkError } from "../../../../core/errors.ts";
import { ATTACHMENTS_COLLECTION, type Json } from "../../../../core/model.ts";
import { canonicalJson } from "../../../../core/values.ts";
import type { CollectionConfig, RowRule, SyncSettings } from "../../../store/container.ts";
import type { Deployment, TemplateLineage } from "../../../store/definitions/deployments.ts";
import { StoredRecord } from "../../../store/stored-record.ts";
import type { AppView, Template } from "../../../store/template.ts";
import { ONLY_COLLECTION } from "../../commit/changes.ts";
import { shortDigest } from "../../pull/cursor.ts";
import { carryRecord, refusedView, upgradeRequired, VersionView } from "./app-view.ts";

export function collectionsOf({ collections }: TemplateDeclaration): CollectionConfig[] {
  return Object.entries(collections).map(([name, collection]) => {
    const { rowRules, ...rules } = listRules(collection);
    return {
      name,
      ...rules,
      rowRules: rowRules as RowRule[],
      schema: collection.schema,
      attachments: collection.attachments,
    };
  });
}

export function syncSettingsOf({ syncSettings, kind }: TemplateDeclaration): Partial<SyncSettings> {
  const { overrides, ...settings } = syncSettings;
  if (!overrides) return settings;
  const whole = overrides.map(({ collection, id = null, path = null, enabled }) => {
    return { collection: collection ?? (id === null ? null : (ONLY_COLLECTION[kind] ?? null)), id, path, enabled };
  });
  return { ...settings, overrides: whole };
}

export function digestOf(value: unknown): string {
  return shortDigest(canonicalJson(value as Json));
}

export class DeployedTemplate implements Template {
  readonly declarations: Declarations;
  readonly declaration: TemplateDeclaration;
  readonly generation: number;
  readonly migrator: Migrator;
  readonly lineage: TemplateLineage;
  readonly collections: CollectionConfig[];
  readonly syncSettings: Partial<SyncSettings>;
  readonly #shapes = new Map<string, string>();
  readonly #views = new Map<number | null, AppView>();

  /** `migrations` has the code that this server has loaded. */
  constructor(
    readonly name: string,
    deployment: Deployment,
    migrations: MigratedApp,
  ) {
    this.declarations = deployment.declarations;
    this.declaration = named(deployment.declarations.templates, name) as TemplateDeclaration;
    this.lineage = named(deployment.lineage, name) as TemplateLineage;
    this.generation = deployment.generation;
    this.migrator = new Migrator(this.declaration.kind === "FILES" ? withoutFieldSteps(migrations) : migrations, name);
    this.syncSettings = syncSettingsOf(this.declaration);
    // Negative, so as never to equal the stamp of a container's own rules.
    this.collections = collectionsOf(this.declaration).map((collection) => {
      return { ...collection, readersSince: -(named(this.lineage.readersSince, collection.name) ?? 0) };
    });
    for (const collection of new Set([...Object.keys(this.declaration.collections), ...this.migrator.collections])) {
      const defaults = this.#defaultsOf(collection);
      const changedAt = this.migrator.lastChange(collection, this.declarations.version);
      if (changedAt > 0 || defaults.length > 0) this.#shapes.set(collection, digestOf([changedAt, defaults]));
    }
  }

  /** The collections whose records a deploy may have left behind. */
  get shapes(): ReadonlyMap<string, string> {
    return this.#shapes;
  }

  shapeOf(collection: string): string {
    return this.#shapes.get(collection) ?? "";
  }

  declares(collection: string): boolean {
    const { collections, kind } = this.declaration;
    if (collection === ATTACHMENTS_COLLECTION) return true;
    return Object.hasOwn(collections, collection) || this.collections.length === 0 || kind !== "RECORDS";
  }

  upgrade(record: StoredRecord, unstampedVersion: number): StoredRecord {
    const { collection } = record;
    const to = this.declarations.version;
    const stamp = record.row.appVersion ?? unstampedVersion;
    if (stamp > to) throw unavailable("The app was deployed during this request. Send it again.");
    if (!this.#shapes.has(collection)) return record;
    // A migration is only forgotten once no stored record needs it.
    const versions = { from: Math.max(stamp, this.migrator.oldest), to };
    if (!this.migrator.canCarry(collection, versions)) throw this.#codeMissing();
    try {
      const carried = carryRecord(this.migrator, record, versions);
      const data = applyDefaults(carried.data, this.#defaultsOf(collection));
      if (data === record.data && carried === record) return record;
      const upgraded = new StoredRecord({ ...carried.row, data: JSON.stringify(data), appVersion: to }, data);
      upgraded.asStored = record;
      return upgraded;
    } catch (error) {
      if (!(error instanceof TidemarkError)) throw error;
      const stuck = new StoredRecord({ ...record.row, appVersion: versions.from });
      stuck.migrationFailure = error;
      return stuck;
    }
  }

  viewAt(appVersion: number | null): AppView {
    const { version, minVersion } = this.declarations;
    if (appVersion !== null && appVersion > version) {
      const message = `Version ${appVersion} of this app is not deployed yet; ${version} is. Run \`tidemark deploy\`.`;
      return refusedView(appVersion, unavailable(message, { reason: "NOT_DEPLOYED", version, retryAfterMs: 5000 }));
    }
    if (appVersion !== null && appVersion < minVersion) {
      return refusedView(appVersion, upgradeRequired(appVersion, minVersion, version));
    }
    const view = this.#views.get(appVersion) ?? this.#makeView(appVersion ?? version);
    this.#views.set(appVersion, view);
    return view;
  }

  #makeView(viewed: number): AppView {
    const { version, migrations } = this.declarations;
    const down = { from: version, to: viewed };
    if (!this.migrator.collections.every((collection) => this.migrator.canCarry(collection, down))) {
      const declared = new Migrator({ version, migrations }, this.name);
      const oldest = declared.oldestReader();
      return refusedView(viewed, viewed < oldest ? upgradeRequired(viewed, oldest, version) : this.#codeMissing());
    }
    const changedAt = Math.max(0, ...this.migrator.collections.map((name) => this.migrator.lastChange(name, viewed)));
    // Cursors move past what an override holds back, so they cannot outlive it.
    const held = this.syncSettings.overrides ?? null;
    const defaults = this.lineage.defaults[viewed] ?? "";
    const isPlain = changedAt === 0 && held === null && defaults === "";
    return new VersionView(this.migrator, down, isPlain ? "" : digestOf([changedAt, defaults, held]));
  }

  #defaultsOf(collection: string) {
    return named(this.declaration.collections, collection)?.defaults ?? [];
  }

  #codeMissing(): TidemarkError {
    const app = `version ${this.declarations.version} of the app ${quote(this.declarations.name)}`;
    const message = `This server has not loaded the migrations of ${app}. Start it with \`--app FILE\`.`;
    return unavailable(message, { reason: "CODE_NOT_LOADED", retryAfterMs: 5000 });
  }
}

/** A step for every template's "nodes" is not meant for a file tree, whose fields are the server's own. */
function withoutFieldSteps({ version, migrations = {} }: MigratedApp): MigratedApp {
  const entries = Object.entries(migrations).map(([to, steps]) => [to, steps.filter((step) => "mutator" in step)]);
  return { version, migrations: Object.fromEntries(entries) };
}

function unavailable(message: string, details: object = {}): TidemarkError {
  return new TidemarkError("UNAVAILABLE", message, { retryAfterMs: 100, ...details });
}
