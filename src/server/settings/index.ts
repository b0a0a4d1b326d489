import { quote, TidemarkError } from "../../core/errors.ts";
import { accessSettings } from "./access.ts";
import { accountSettings } from "./accounts.ts";
import { amplifySettings } from "./amplify.ts";
import { filesSettings } from "./files.ts";
import { hooksSettings } from "./hooks.ts";
import { limitSettings } from "./limits.ts";
import { operationsSettings } from "./operations.ts";
import { querySettings } from "./query.ts";
import { serverSettings } from "./server.ts";
import type { Setting } from "./setting.ts";
import { sharingSettings } from "./sharing.ts";
import { syncSettings } from "./sync.ts";
import { webhookSettings } from "./webhooks.ts";

/** The table by heading, for help and docs. */
export const SETTING_GROUPS: Readonly<Record<string, Readonly<Record<string, Setting<unknown>>>>> = {
  Server: serverSettings,
  Limits: limitSettings,
  Sync: syncSettings,
  Access: accessSettings,
  "Accounts and mail": accountSettings,
  Invitations: sharingSettings,
  Queries: querySettings,
  Files: filesSettings,
  "Hooks, mutators and functions": hooksSettings,
  Webhooks: webhookSettings,
  Amplify: amplifySettings,
  Operations: operationsSettings,
};

const TABLE = {
  ...serverSettings,
  ...limitSettings,
  ...syncSettings,
  ...accessSettings,
  ...accountSettings,
  ...sharingSettings,
  ...querySettings,
  ...filesSettings,
  ...hooksSettings,
  ...webhookSettings,
  ...amplifySettings,
  ...operationsSettings,
};

export type Settings = { readonly [Name in keyof typeof TABLE]: (typeof TABLE)[Name]["default"] };

export const SETTINGS: ReadonlyMap<string, Setting<unknown>> = new Map(Object.entries(TABLE));

export function flagOf(name: string): string {
  return `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

export function variableOf(name: string): string {
  return `TIDEMARK_${name.replace(/[A-Z]/g, "_$&").toUpperCase()}`;
}

/** Fills in the defaults. Throws BAD_INPUT for a name or a value that the table does not allow. */
export function resolveSettings(given: Partial<Settings> = {}): Settings {
  const values = new Map([...SETTINGS].map(([name, setting]) => [name, setting.default]));
  for (const [name, value] of Object.entries(given)) {
    const setting = SETTINGS.get(name);
    if (!setting) throw new TidemarkError("BAD_INPUT", `There is no setting named ${quote(name)}.`);
    if (value === undefined) continue;
    if (!setting.accepts(value)) throw refusal(`The setting ${name}`, setting, value);
    values.set(name, value);
  }
  const settings = Object.fromEntries(values) as Settings;
  if ((settings.tlsCert === undefined) !== (settings.tlsKey === undefined)) {
    throw new TidemarkError("BAD_INPUT", "--tls-cert and --tls-key must be given together.");
  }
  if (settings.smtpUrl !== undefined && settings.mailFrom === undefined) {
    throw new TidemarkError("BAD_INPUT", "--smtp-url needs --mail-from, the address that the mail comes from.");
  }
  if (settings.inMemory && settings.databaseUrl) {
    throw new TidemarkError("BAD_INPUT", "--in-memory keeps nothing, so it cannot be given with --database-url.");
  }
  if (settings.inMemory && settings.s3Url) {
    throw new TidemarkError("BAD_INPUT", "--in-memory keeps nothing, so it cannot be given with --s3-url.");
  }
  return settings;
}

/** Reads the text of a flag or a variable; `source` names it in the error. */
export function parseSetting(setting: Setting<unknown>, text: string, source: string): unknown {
  const value = setting.fromText(text);
  if (!setting.accepts(value)) throw refusal(source, setting, text);
  return value;
}

/** The settings that `TIDEMARK_*` variables give. An empty variable counts as unset. */
export function settingsFromEnvironment(environment: Readonly<Record<string, string | undefined>>): Partial<Settings> {
  const given: Record<string, unknown> = {};
  for (const [name, setting] of SETTINGS) {
    const text = environment[variableOf(name)];
    if (text) given[name] = parseSetting(setting, text, variableOf(name));
  }
  return given;
}

function refusal(source: string, setting: Setting<unknown>, value: unknown): TidemarkError {
  const got = setting.secret ? "" : `; got ${typeof value === "string" ? quote(value) : String(value)}`;
  return new TidemarkError("BAD_INPUT", `${source} must be ${setting.expected}${got}.`);
}
