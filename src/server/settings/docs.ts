import { flagOf, SETTING_GROUPS, variableOf } from "./index.ts";

const INTRODUCTION = `# Settings

<!-- Generated from src/server/settings/. Rebuild with \`npm run docs:settings\`. -->

Each setting is a flag of \`tidemark serve\`, an environment variable, and an option of \`createServer\` (the flag's name in
camelCase). A flag wins over a variable. A size may carry a unit, as in \`16MiB\` or \`1GB\`. A switch is turned off with
\`--no-NAME\`, or with \`false\` in its variable. Give secrets as variables: other users of a machine can read flags.

A request past a limit gets \`LIMIT_EXCEEDED\`, with the setting's name in \`extensions.limit\`.`;

/** The text of docs/settings.md. */
export function renderSettingsPage(): string {
  const sections = Object.entries(SETTING_GROUPS)
    .filter(([, group]) => Object.keys(group).length > 0)
    .map(([heading, group]) => {
      const rows = Object.entries(group).map(([name, { shownDefault, description }]) => {
        const cells = [
          `\`${flagOf(name)}\``,
          `\`${variableOf(name)}\``,
          shownDefault && `\`${shownDefault}\``,
          description,
        ];
        return `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |`;
      });
      return [`## ${heading}`, "", "| Flag | Variable | Default | Meaning |", "|---|---|---|---|", ...rows].join("\n");
    });
  return `${[INTRODUCTION, ...sections].join("\n\n")}\n`;
}
