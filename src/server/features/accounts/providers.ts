// The OAuth and OpenID Connect providers that an app's users can sign in with.
import { badInput, quote, TidemarkError } from "../../../core/errors.ts";
import type { Json, JsonObject } from "../../../core/model.ts";
import type { AccountProvider, App } from "../../access/app.ts";
import type { Apps } from "../../access/apps.ts";
import type { Caller } from "../../access/caller.ts";
import { checkCount, checkedName } from "../../access/names.ts";
import { fetchDocument, isPrivateHost } from "../../access/public-fetch.ts";
import { forbidden } from "../../access/refusals.ts";
import { verified } from "../../access/verified-caller.ts";
import { PASSWORD_LOGIN } from "../../store/accounts/users.ts";

export interface ProviderInput {
  id: string;
  clientId: string;
  clientSecret?: string | null;
  issuer?: string | null;
  authorizationUrl?: string | null;
  tokenUrl?: string | null;
  userInfoUrl?: string | null;
  emailsUrl?: string | null;
  scopes?: readonly string[] | null;
}

const TIMEOUT_MS = 10_000;
const MAX_PROVIDERS = 20;

export async function fetchJson(
  url: string,
  allowPrivate: boolean,
  request: { headers?: Record<string, string>; body?: string } = {},
): Promise<Json> {
  const text = await fetchDocument(new URL(url), { ...request, allowPrivate, signal: AbortSignal.timeout(TIMEOUT_MS) });
  try {
    return JSON.parse(text) as Json;
  } catch {
    // The parser's message would quote the answer, which may hold a token.
    throw new Error("The answer is not JSON.");
  }
}

export class Providers {
  constructor(private readonly apps: Apps) {}

  async set(caller: Caller, appId: string | null | undefined, input: ProviderInput): Promise<App> {
    await this.apps.managedBy(caller, appId);
    const provider = await resolveProvider(input, verified(caller).kind === "ADMIN");
    return this.apps.changeSettings(caller, appId, (settings) => {
      const accountProviders = [...settings.accountProviders.filter(({ id }) => id !== provider.id), provider];
      checkCount("providers", accountProviders, MAX_PROVIDERS);
      return { ...settings, accountProviders };
    });
  }

  async remove(caller: Caller, appId: string | null | undefined, id: string): Promise<boolean> {
    let existed = false;
    await this.apps.changeSettings(caller, appId, (settings) => {
      const accountProviders = settings.accountProviders.filter((provider) => provider.id !== id);
      existed = accountProviders.length < settings.accountProviders.length;
      return { ...settings, accountProviders };
    });
    return existed;
  }
}

export function providerOf(app: App, id: string): AccountProvider {
  const provider = app.settings.accountProviders.find((each) => each.id === id);
  if (provider) return provider;
  throw new TidemarkError("NOT_FOUND", `This app has no provider ${quote(id)}. Add it with \`tidemark app provider\`.`);
}

async function resolveProvider(input: ProviderInput, setByAdmin: boolean): Promise<AccountProvider> {
  const { id, issuer = null } = input;
  if (!/^[a-z][a-z\d-]{0,39}$/.test(id) || id === PASSWORD_LOGIN || id === "password") {
    throw badInput(`A provider's id is a name such as google, in lower-case letters, digits and -; got ${quote(id)}.`);
  }
  const scopes = input.scopes ?? (issuer === null ? [] : ["openid", "email", "profile"]);
  checkCount("scopes", scopes, 50);
  const found = issuer === null ? {} : await discover(issuer, setByAdmin);
  const address = (name: string, given: Json | undefined): string => {
    if (typeof given !== "string") throw badInput(`The provider needs a ${name}, or an issuer that publishes one.`);
    return checkedUrl(name, given, setByAdmin);
  };
  const methods = found.token_endpoint_auth_methods_supported;
  // OpenID Connect's default is a Basic header. Plain OAuth providers mostly expect the secret in the form.
  const takesForm = issuer === null || (Array.isArray(methods) && methods.includes("client_secret_post"));
  return {
    id,
    clientId: checkedName("clientId", input.clientId),
    clientSecret: input.clientSecret == null ? null : checkedName("clientSecret", input.clientSecret, 4096),
    issuer: issuer === null ? null : (found.issuer as string),
    authorizationUrl: address("authorizationUrl", input.authorizationUrl ?? found.authorization_endpoint),
    tokenUrl: address("tokenUrl", input.tokenUrl ?? found.token_endpoint),
    userInfoUrl: address("userInfoUrl", input.userInfoUrl ?? found.userinfo_endpoint),
    emailsUrl: input.emailsUrl == null ? null : address("emailsUrl", input.emailsUrl),
    scopes: scopes.map((scope) => checkedName("A scope", scope)),
    authentication: takesForm ? "post" : "basic",
    setByAdmin,
  };
}

async function discover(issuer: string, byAdmin: boolean): Promise<JsonObject> {
  const root = checkedUrl("issuer", issuer, byAdmin).replace(/\/$/, "");
  const url = `${root}/.well-known/openid-configuration`;
  const found = (await fetchJson(url, byAdmin).catch((error: Error) => {
    throw badInput(`Could not read ${quote(url)}: ${error.message}`);
  })) as JsonObject | null;
  if (typeof found?.issuer !== "string" || found.issuer.replace(/\/$/, "") !== root) {
    throw badInput(`${quote(url)} describes another issuer: ${quote(String(found?.issuer))}.`);
  }
  return found;
}

function checkedUrl(name: string, text: string, byAdmin: boolean): string {
  const url = URL.parse(checkedName(name, text, 1024));
  if (!url || !["http:", "https:"].includes(url.protocol) || url.username || url.password) {
    throw badInput(`${name} must be an http or https address with no password; got ${quote(text)}.`);
  }
  if (!byAdmin && (url.protocol !== "https:" || isPrivateHost(url.hostname))) {
    throw forbidden(`Only the admin key can set a provider's ${name} to what is not a public https address.`);
  }
  return url.href;
}
