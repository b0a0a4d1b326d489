import { type Command, Option } from "commander";
import { quote, TidemarkError } from "../core/errors.ts";
import { type PrintOptions, printFields, printList, remoteCommand, repeated } from "./print-result.ts";
import { request } from "./remote.ts";

type Fields = Record<string, unknown>;

interface UpdateOptions extends PrintOptions {
  name?: string;
  sync?: boolean;
  anonymous?: boolean;
  accounts?: boolean;
  origin?: string[];
  anyOrigin?: boolean;
  limit?: string[];
}

interface Provider {
  issuer: string;
  audience: string;
  audienceClaim?: string | undefined;
  jwksUrl: string;
  subjectClaim?: string | undefined;
  groupsClaim?: string | undefined;
}

const PROVIDERS = "identityProviders { issuer audience audienceClaim jwksUrl subjectClaim groupsClaim }";
const APP = `id name key createdAt syncEnabled anonymousSignIn accounts accountProviders allowedOrigins ${PROVIDERS}`;

export function define(command: Command): void {
  command.description("Create and manage apps.");

  remoteCommand(command, "create <name>", "Create an app. Its secret is shown this once.").action(
    async (name: string, options: PrintOptions) => {
      const query = "mutation($name: String!) { app: createApp(name: $name) { id key secret } }";
      printFields(options, (await request<{ app: Fields }>(options, query, { name })).app);
    },
  );

  remoteCommand(command, "list", "List the apps.").action(async (options: PrintOptions) => {
    const { apps } = await request<{ apps: Fields[] }>(options, `{ apps { ${APP} } }`);
    printList(options, apps, ["id", "name", "key", "createdAt"]);
  });

  remoteCommand(command, "show [id]", "Show an app's settings, limits and usage.").action(
    async (id: string | undefined, options: PrintOptions) => {
      const query = `query($id: ID) { app(id: $id) { ${APP} limits usage { containers bytes } } }`;
      printFields(options, (await request<{ app: Fields }>(options, query, { id })).app);
    },
  );

  remoteCommand(command, "update [id]", "Change an app's settings.")
    .option("--name <name>", "Rename it.")
    .option("--sync", "Turn sync on.")
    .option("--no-sync", "Turn sync off for the whole app.")
    .option("--anonymous", "Allow anonymous sign-in.")
    .option("--no-anonymous", "Refuse anonymous sign-in, and end the sessions that it made.")
    .option("--accounts", "Let users sign up and sign in.")
    .option("--no-accounts", "Stop that, and keep the accounts.")
    .option("--origin <origin>", "Allow only these web origins. Repeat it for each.", repeated)
    .addOption(new Option("--any-origin", "Allow every origin.").conflicts("origin"))
    .option("--limit <name=number>", "Set one of its limits; name=default undoes that. Needs the admin key.", repeated)
    .action((id: string | undefined, options: UpdateOptions) =>
      update(options, id, {
        name: options.name,
        syncEnabled: options.sync,
        anonymousSignIn: options.anonymous,
        accounts: options.accounts,
        allowedOrigins: options.anyOrigin ? null : options.origin,
        limits: options.limit && Object.fromEntries(options.limit.map(parseLimit)),
      }),
    );

  remoteCommand(command, "trust [id]", "Accept the tokens of an identity provider.")
    .requiredOption("--issuer <issuer>", "The tokens' iss claim.")
    .requiredOption("--audience <audience>", "The tokens' aud claim, or client_id where there is none.")
    .requiredOption("--jwks-url <url>", "Where the provider publishes its keys.")
    .option("--audience-claim <name>", "azp looks for the audience in that claim. Default: aud.")
    .option("--no-check", "Trust it without fetching its keys first.")
    .option("--subject-claim <name>", "The claim that names the user. Default: sub.")
    .option("--groups-claim <name>", "The claim that lists the user's groups. Default: groups and cognito:groups.")
    .action(async (id: string | undefined, options: PrintOptions & Provider & { check: boolean }) => {
      const { issuer, audience, audienceClaim, jwksUrl, subjectClaim, groupsClaim } = options;
      const others = (await providersOf(options, id)).filter(
        (old) => old.issuer !== issuer || old.audience !== audience,
      );
      await update(options, id, {
        identityProviders: [...others, { issuer, audience, audienceClaim, jwksUrl, subjectClaim, groupsClaim }],
        checkKeys: options.check,
      });
      if (options.check) await warnOfKeyProblem(options, id, issuer);
    });

  remoteCommand(command, "distrust [id]", "Stop accepting the tokens of an identity provider.")
    .requiredOption("--issuer <issuer>", "The provider's issuer.")
    .action(async (id: string | undefined, options: PrintOptions & { issuer: string }) => {
      const providers = await providersOf(options, id);
      const identityProviders = providers.filter(({ issuer }) => issuer !== options.issuer);
      if (identityProviders.length === providers.length) {
        throw new TidemarkError("NOT_FOUND", `The app does not trust ${quote(options.issuer)}.`);
      }
      await update(options, id, { identityProviders });
    });

  remoteCommand(command, "provider <name> [id]", "Let accounts sign in with an OAuth or OpenID Connect provider.")
    .option("--client-id <id>", "The app's id at the provider.")
    .addOption(new Option("--client-secret <secret>", "Its secret.").env("TIDEMARK_CLIENT_SECRET"))
    .option("--issuer <url>", "For OpenID Connect. The next three addresses are then read from it.")
    .option("--authorization-url <url>", "Where users sign in.")
    .option("--token-url <url>", "Where a code is exchanged.")
    .option("--user-info-url <url>", "Where the user's profile is.")
    .option("--emails-url <url>", "Where the user's addresses are listed, as at GitHub.")
    .option("--scope <scope>", "Repeat it for each. Default, with an issuer: openid, email and profile.", repeated)
    .option("--remove", "Remove the provider.")
    .action(changeAccountProvider);

  remoteCommand(command, "rotate [id]", "Replace an app's secret. The old one stops at once.").action(
    async (id: string | undefined, options: PrintOptions) => {
      const query = "mutation($id: ID) { app: rotateAppSecret(id: $id) { id key secret } }";
      printFields(options, (await request<{ app: Fields }>(options, query, { id })).app);
    },
  );

  remoteCommand(command, "delete <id>", "Delete an app with all its containers and tokens.")
    .option("--yes", "Confirm it. This cannot be undone.")
    .action(async (id: string, options: PrintOptions & { yes?: boolean }) => {
      if (!options.yes) {
        throw new TidemarkError("BAD_INPUT", `This deletes all data of the app ${quote(id)}. Add --yes to go ahead.`);
      }
      const query = "mutation($id: ID!) { deleted: deleteApp(id: $id) }";
      const { deleted } = await request<{ deleted: boolean }>(options, query, { id });
      if (!deleted) throw new TidemarkError("NOT_FOUND", `There is no app ${quote(id)}.`);
      printFields(options, { id, deleted });
    });
}

async function update(options: PrintOptions, id: string | undefined, input: Fields): Promise<void> {
  const query = `mutation($id: ID, $input: AppInput!) { app: updateApp(id: $id, input: $input) { ${APP} limits } }`;
  printFields(options, (await request<{ app: Fields }>(options, query, { id, input })).app);
}

async function changeAccountProvider(name: string, app: string | undefined, options: PrintOptions & Fields) {
  if (options.remove) {
    const query = "mutation($app: ID, $name: ID!) { removed: removeAccountProvider(app: $app, id: $name) }";
    const { removed } = await request<{ removed: boolean }>(options, query, { app, name });
    if (!removed) throw new TidemarkError("NOT_FOUND", `The app has no provider ${quote(name)}.`);
  } else {
    const { clientId, clientSecret, issuer, authorizationUrl, tokenUrl, userInfoUrl, emailsUrl, scope } = options;
    if (!clientId) throw new TidemarkError("BAD_INPUT", "Give --client-id, or --remove.");
    const addresses = { issuer, authorizationUrl, tokenUrl, userInfoUrl, emailsUrl };
    const query = "mutation($app: ID, $input: AccountProviderInput!) { setAccountProvider(app: $app, input: $input) }";
    await request(options, query, { app, input: { id: name, clientId, clientSecret, ...addresses, scopes: scope } });
  }
  const query = "query($app: ID) { app(id: $app) { id accounts accountProviders } }";
  printFields(options, (await request<{ app: Fields }>(options, query, { app })).app);
}

async function warnOfKeyProblem(options: PrintOptions, id: string | undefined, issuer: string): Promise<void> {
  type Checked = { issuer: string; keyProblem: string | null };
  const query = "query($id: ID) { app(id: $id) { identityProviders { issuer keyProblem } } }";
  const { app } = await request<{ app: { identityProviders: Checked[] } }>(options, query, { id });
  const problem = app.identityProviders.findLast((provider) => provider.issuer === issuer)?.keyProblem;
  if (problem)
    console.error(`The provider is trusted, but its users cannot sign in until its key set works. ${problem}`);
}

async function providersOf(options: PrintOptions, id: string | undefined): Promise<Provider[]> {
  const query = `query($id: ID) { app(id: $id) { ${PROVIDERS} } }`;
  return (await request<{ app: { identityProviders: Provider[] } }>(options, query, { id })).app.identityProviders;
}

function parseLimit(text: string): [string, number | null] {
  const [, name, value] = /^(\w+)=(\d+|default)$/.exec(text) ?? [];
  if (!name) throw new TidemarkError("BAD_INPUT", `--limit must look like maxUserContainers=100; got ${quote(text)}.`);
  return [name, value === "default" ? null : Number(value)];
}
