import { type Command, Option } from "commander";
import {
  flagOf,
  parseSetting,
  resolveSettings,
  SETTING_GROUPS,
  SETTINGS,
  type Settings,
  settingsFromEnvironment,
  variableOf,
} from "../server/settings/index.ts";

/** Adds a flag for each of the named settings, or for all of them. */
export function addSettingOptions(command: Command, names?: readonly (keyof Settings)[]): Command {
  for (const [heading, group] of Object.entries(SETTING_GROUPS)) {
    for (const [name, setting] of Object.entries(group)) {
      if (names && !names.includes(name as keyof Settings)) continue;
      const flag = flagOf(name);
      const notes = [setting.shownDefault && `default: ${setting.shownDefault}`, variableOf(name)].filter(Boolean);
      const help = `${setting.description} (${notes.join(", ")})`;
      const options = setting.argument
        ? [new Option(`${flag} <${setting.argument}>`, help).argParser((text) => parseSetting(setting, text, flag))]
        : [new Option(flag, help), new Option(`--no-${flag.slice(2)}`, `The opposite of ${flag}.`)];
      for (const option of options) command.addOption(names ? option : option.helpGroup(`${heading}:`));
    }
  }
  return command;
}

/** Flags win over `TIDEMARK_*` variables, and those over the defaults. */
export function settingsOf(command: Command): Settings {
  const flags = Object.entries(command.optsWithGlobals()).filter(([name]) => SETTINGS.has(name));
  const environment = { ...process.env };
  for (const [name] of flags) delete environment[variableOf(name)];
  return resolveSettings({ ...settingsFromEnvironment(environment), ...Object.fromEntries(flags) });
}
