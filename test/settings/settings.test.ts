import { readFileSync } from "node:fs";
import { Command } from "commander";
import { afterEach, expect, test, vi } from "vitest";
import { addSettingOptions, settingsOf } from "../../src/cli/setting-options.ts";
import { DEFAULT_LIMITS } from "../../src/core/limits.ts";
import { renderSettingsPage } from "../../src/server/settings/docs.ts";
import {
  flagOf,
  resolveSettings,
  SETTING_GROUPS,
  SETTINGS,
  settingsFromEnvironment,
} from "../../src/server/settings/index.ts";

afterEach(() => vi.unstubAllEnvs());

const fromFlags = (...flags) =>
  settingsOf(addSettingOptions(new Command().exitOverride()).parse(flags, { from: "user" }));

test("docs/settings.md is up to date (npm run docs:settings)", () => {
  expect(readFileSync(new URL("../../docs/settings.md", import.meta.url), "utf8")).toBe(renderSettingsPage());
});

test("the defaults are loopback only, have no key, and hold the shared limits", () => {
  expect(resolveSettings()).toMatchObject({ host: "127.0.0.1", port: 4000, adminKey: undefined, ...DEFAULT_LIMITS });
});

test("every setting is in one group, accepts its default, and is reached by its flag", () => {
  expect(Object.values(SETTING_GROUPS).flatMap(Object.keys).sort()).toEqual([...SETTINGS.keys()].sort());
  const { options } = addSettingOptions(new Command());
  for (const [name, setting] of SETTINGS) {
    expect(setting.default === undefined || setting.accepts(setting.default), name).toBe(true);
    expect(options.find((option) => option.long === flagOf(name)).attributeName()).toBe(name);
  }
});

test("a flag wins over a variable, even a bad one, and a variable over the default", () => {
  vi.stubEnv("TIDEMARK_PORT", "tcp://10.0.0.1:4000");
  vi.stubEnv("TIDEMARK_MAX_RECORD_BYTES", "2 MiB");
  vi.stubEnv("TIDEMARK_HOST", "");
  expect(fromFlags("--port", "81", "--no-graphiql")).toMatchObject({
    port: 81,
    graphiql: false,
    maxRecordBytes: 2 ** 21,
    host: "127.0.0.1",
  });
  expect(fromFlags("--port", "81").graphiql).toBe(true);
});

test("text is read as people write it", () => {
  const environment = {
    TIDEMARK_MAX_PAGE_BYTES: "1.5mb",
    TIDEMARK_LOG_LEVEL: "WARN",
    TIDEMARK_GRAPHIQL: "off",
    TIDEMARK_CORS_ORIGINS: "https://a.example, http://b.example:81",
  };
  expect(settingsFromEnvironment(environment)).toEqual({
    maxPageBytes: 1_500_000,
    logLevel: "warn",
    graphiql: false,
    corsOrigins: ["https://a.example", "http://b.example:81"],
  });
});

test("a bad value is refused by name, and a secret one is not repeated", () => {
  expect(() => fromFlags("--port", "80a")).toThrow('--port must be a whole number from 0 to 65535; got "80a".');
  expect(() => settingsFromEnvironment({ TIDEMARK_MAX_PAGE_SIZE: "0" })).toThrow("TIDEMARK_MAX_PAGE_SIZE must be");
  expect(() => resolveSettings({ prot: 1 })).toThrow('no setting named "prot"');
  expect(() => resolveSettings({ tlsCert: "a.pem" })).toThrow("given together");
  expect(() => resolveSettings({ databaseUrl: "mysql://u:hunter2@h/d" })).toThrow(/^(?!.*hunter2).*postgres:/);
});
