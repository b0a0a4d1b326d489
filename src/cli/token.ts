import { type Command, Option } from "commander";
import { quote, TidemarkError } from "../core/errors.ts";
import { walkPages } from "../protocol/pages.ts";
import { type PrintOptions, printFields, printList, remoteCommand, repeated } from "./print-result.ts";
import { request } from "./remote.ts";

type TokenOptions = PrintOptions & { app?: string; subject?: string };
type CreateOptions = TokenOptions & {
  group?: string[];
  container?: string[];
  extraContainer?: string[];
  ttl?: string;
  sync: boolean;
};
type SyncOptions = TokenOptions & { on?: boolean; off?: boolean };
type SubjectPage = Omit<TokenPage, "items"> & { items: string[] };
interface TokenPage {
  items: Record<string, unknown>[];
  cursor: string | null;
  hasMore: boolean;
}

const SECONDS_IN: Readonly<Record<string, number>> = { "": 1, s: 1, m: 60, h: 3600, d: 86_400 };

export function define(command: Command): void {
  command.description("Create, list and revoke users' tokens.");
  const subcommand = (usage: string, description: string) =>
    remoteCommand(command, usage, description).option("--app <id>", "With the admin key: the app. Default: default.");

  subcommand("create <subject>", "Print a token for one user.")
    .option("--group <name>", "A group that the user is in. Repeat it for each.", repeated)
    .option(
      "--container <name=role>",
      "Reach only these containers, such as notes=EDITOR. Repeat it for each.",
      repeated,
    )
    .option("--extra-container <name=role>", "Reach this container as well as the user's own. Repeat it.", repeated)
    .option("--ttl <time>", "How long it lasts: 90s, 15m, 12h or 30d. Default: 1h.")
    .option("--no-sync", "Opt this token out of sync.")
    .action(async (subject: string, options: CreateOptions) => {
      const input = {
        app: options.app,
        subject,
        groups: options.group,
        containers: options.container?.map((text) => parseContainer("--container", text)),
        extraContainers: options.extraContainer?.map((text) => parseContainer("--extra-container", text)),
        ttlSeconds: options.ttl === undefined ? undefined : parseTtl(options.ttl),
        sync: options.sync,
      };
      const query = "mutation($input: TokenInput!) { created: createToken(input: $input) { id token expiresAt } }";
      const { created } = await request<{ created: { token: string } }>(options, query, { input });
      // The token alone, so that TOKEN=$(tidemark token create alice) works.
      console.log(options.json ? JSON.stringify(created) : created.token);
    });

  subcommand("list", "List the tokens that have not expired.")
    .option("--subject <subject>", "Only this user's.")
    .action(async (options: TokenOptions) => {
      const query = `query($app: ID, $subject: ID, $after: String) {
        tokens(app: $app, subject: $subject, after: $after) {
          items {
            id subject groups containers { container role } extraContainers { container role }
            sync createdAt expiresAt revoked
          }
          cursor hasMore
        }
      }`;
      const items: TokenPage["items"] = [];
      const { app, subject } = options;
      await walkPages<TokenPage>({
        read: async (after) => (await request<{ tokens: TokenPage }>(options, query, { app, subject, after })).tokens,
        take: (page) => items.push(...page.items),
      });
      printList(options, items, ["id", "subject", "groups", "expiresAt", "revoked"]);
    });

  subcommand("revoke [id]", "Revoke one token, or all of one user's. Their connections end at once.")
    .option("--subject <subject>", "Revoke all of this user's tokens.")
    .action(async (id: string | undefined, options: TokenOptions) => {
      const { app, subject } = options;
      if ((id === undefined) === (subject === undefined)) {
        throw new TidemarkError("BAD_INPUT", "Give either a token's id or --subject.");
      }
      if (id === undefined) {
        const query = "mutation($app: ID, $subject: ID!) { revoked: revokeTokens(app: $app, subject: $subject) }";
        return printFields(options, await request<{ revoked: number }>(options, query, { app, subject }));
      }
      const query = "mutation($id: ID!) { revoked: revokeToken(id: $id) }";
      const { revoked } = await request<{ revoked: boolean }>(options, query, { id });
      if (!revoked)
        throw new TidemarkError("NOT_FOUND", "No valid token has this id. `tidemark token list` shows them.");
      printFields(options, { revoked: 1 });
    });

  subcommand("sync [subject]", "Show or set sync for all of a user's tokens. With no subject, list who has it off.")
    .option("--on", "Turn it on.")
    .addOption(new Option("--off", "Turn it off, for later tokens too.").conflicts("on"))
    .action(userSync);
}

async function userSync(subject: string | undefined, options: SyncOptions): Promise<void> {
  const { app } = options;
  const enabled = options.off ? false : options.on;
  if (subject === undefined) {
    if (enabled !== undefined) throw new TidemarkError("BAD_INPUT", "Name the user's subject.");
    return listUsersWithSyncOff(options);
  }
  const query =
    enabled === undefined
      ? "query($app: ID, $subject: ID!) { user: userSync(app: $app, subject: $subject) { subject enabled } }"
      : `mutation($app: ID, $subject: ID!, $enabled: Boolean!) {
          user: setUserSync(app: $app, subject: $subject, enabled: $enabled) { subject enabled }
        }`;
  const { user } = await request<{ user: Record<string, unknown> }>(options, query, { app, subject, enabled });
  printFields(options, user);
}

async function listUsersWithSyncOff(options: TokenOptions): Promise<void> {
  const query = `query($app: ID, $after: String) {
    page: usersWithSyncOff(app: $app, after: $after) { items cursor hasMore }
  }`;
  const users: Record<string, unknown>[] = [];
  await walkPages<SubjectPage>({
    read: async (after) => (await request<{ page: SubjectPage }>(options, query, { app: options.app, after })).page,
    take: (page) => users.push(...page.items.map((subject) => ({ subject, enabled: false }))),
  });
  printList(options, users, ["subject", "enabled"]);
}

function parseContainer(flag: string, text: string): { container: string; role: string } {
  const [, container, role] = /^(.+)=(VIEWER|EDITOR|OWNER)$/is.exec(text) ?? [];
  if (!container || !role) {
    throw new TidemarkError("BAD_INPUT", `${flag} must be NAME=VIEWER, =EDITOR or =OWNER; got ${quote(text)}.`);
  }
  return { container, role: role.toUpperCase() };
}

function parseTtl(text: string): number {
  const [, amount, unit = ""] = /^(\d+)\s*([smhd]?)$/i.exec(text.trim()) ?? [];
  if (!amount)
    throw new TidemarkError("BAD_INPUT", `--ttl must be a time such as 90s, 15m, 12h or 30d; got ${quote(text)}.`);
  return Number(amount) * (SECONDS_IN[unit.toLowerCase()] ?? 1);
}
