import type { Command } from "commander";

type Entry = readonly [name: string, summary: string, load: () => Promise<{ define(command: Command): void }>];

/** Only the command that is run is loaded. */
export const COMMANDS: readonly Entry[] = [
  ["serve", "Run the server", () => import("./serve.ts")],
  ["deploy", "Send an app's definition to the server", () => import("./deploy.ts")],
  ["app", "Create, list, change and delete apps", () => import("./app.ts")],
  ["token", "Make and revoke users' tokens", () => import("./token.ts")],
  ["admin-key", "Replace a lost admin key", () => import("./admin-key.ts")],
  ["schema", "Print the schema of an app's typed GraphQL API", () => import("./schema.ts")],
  ["models", "Serve an Amplify @model schema", () => import("./models.ts")],
  ["import", "Import records from JSON, NDJSON, CSV or a DynamoDB export", () => import("./import.ts")],
  ["export", "Export a collection as JSON, NDJSON or CSV", () => import("./export.ts")],
  ["sync", "Keep a folder and a file container alike", () => import("./sync.ts")],
  ["status", "Show the sync badge of each file in a folder", () => import("./status.ts")],
  ["backup", "Copy the whole store to a file, while it serves", () => import("./backup.ts")],
  ["restore", "Load a backup into SQLite or PostgreSQL", () => import("./restore.ts")],
  ["check", "Verify a store or a backup", () => import("./check.ts")],
];
