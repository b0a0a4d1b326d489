import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Dialect } from "./database.ts";
import { StartupError } from "./store-errors.ts";

export const MIGRATION_TABLE =
  'CREATE TABLE IF NOT EXISTS "_migration" ("name" TEXT NOT NULL PRIMARY KEY, "appliedAt" BIGINT NOT NULL)';

export interface Migration {
  name: string;
  script: string;
}

/** The migrations still to apply, in order. Refuses a store that has one which this release does not know. */
export function pendingMigrations(dialect: Dialect, applied: readonly string[]): Migration[] {
  const folder = join(migrationsFolder(), dialect);
  const known = readdirSync(folder)
    .filter((name) => /^\d/.test(name))
    .sort();
  const unknown = applied.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new StartupError(
      `This data was written by a newer release of Tidemark (it has migration ${unknown}), and was left untouched. Upgrade Tidemark.`,
    );
  }
  return known
    .filter((name) => !applied.includes(name))
    .map((name) => ({ name, script: readFileSync(join(folder, name, "migration.sql"), "utf8") }));
}

/** This file lies at different depths in the source and in the build. */
function migrationsFolder(): string {
  for (let folder = dirname(fileURLToPath(import.meta.url)); folder !== dirname(folder); folder = dirname(folder)) {
    const candidate = join(folder, "prisma", "migrations");
    if (existsSync(candidate)) return candidate;
  }
  throw new StartupError("The package's prisma/migrations folder is missing. Install Tidemark again.");
}

/** The tables that the migrations create. */
export function migratedTables(dialect: Dialect): Set<string> {
  const scripts = pendingMigrations(dialect, []).map(({ script }) => script);
  return new Set([...scripts.join("\n").matchAll(/CREATE TABLE "?(\w+)/g)].map((match) => match[1] as string));
}
