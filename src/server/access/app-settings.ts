import { badInput, quote } from "../../core/errors.ts";
import type { Json } from "../../core/model.ts";
import { APP_LIMITS, type AppLimit, type AppLimits } from "../settings/access-limits.ts";
import { type App, type IdentityProvider, ISSUER } from "./app.ts";
import { checkCount, checkedName } from "./names.ts";
import { isPrivateHost } from "./public-fetch.ts";
import { forbidden } from "./refusals.ts";

export interface IdentityProviderInput {
  issuer: string;
  audience: string;
  audienceClaim?: string | null;
  jwksUrl: string;
  subjectClaim?: string | null;
  groupsClaim?: string | null;
}

/** What is left out stays. A null `allowedOrigins` allows every origin again. */
export interface AppChanges {
  name?: string | null;
  syncEnabled?: boolean | null;
  anonymousSignIn?: boolean | null;
  accounts?: boolean | null;
  allowedOrigins?: readonly string[] | null;
  identityProviders?: readonly IdentityProviderInput[] | null;
  /** False trusts new providers without a look at their key sets. */
  checkKeys?: boolean | null;
  limits?: Json;
}

export function changeApp(app: App, changes: AppChanges, byAdmin: boolean): App {
  const settings = {
    ...app.settings,
    syncEnabled: changes.syncEnabled ?? app.settings.syncEnabled,
    anonymousSignIn: changes.anonymousSignIn ?? app.settings.anonymousSignIn,
    accounts: changes.accounts ?? app.settings.accounts,
  };
  if (changes.allowedOrigins !== undefined) {
    checkCount("allowedOrigins", changes.allowedOrigins ?? [], 200);
    settings.allowedOrigins = changes.allowedOrigins && [...new Set(changes.allowedOrigins.map(parseOrigin))];
  }
  if (changes.identityProviders) {
    checkCount("identityProviders", changes.identityProviders, 20);
    settings.identityProviders = changes.identityProviders.map((input) => parseProvider(input, app, byAdmin));
  }
  if (changes.limits != null) {
    if (!byAdmin) throw forbidden("Only the admin key can change an app's limits.");
    settings.limits = changeLimits(settings.limits, changes.limits);
  }
  return { ...app, name: changes.name == null ? app.name : checkedName("An app's name", changes.name), settings };
}

const ORIGIN = /^([a-z][a-z\d+.-]*):\/\/(\*\.)?([^/?#*@\s]+)\/?$/i;

/** Spells an origin as browsers send it. Schemes such as `capacitor:` are allowed. */
function parseOrigin(text: string): string {
  const [, scheme, wildcard = "", host] = ORIGIN.exec(checkedName("An origin", text).trim()) ?? [];
  const url = host === undefined ? null : URL.parse(`${scheme}://${host}`);
  if (!url) {
    throw badInput(
      `${quote(text)} is not an origin. Give one such as https://app.example.com or https://*.example.com.`,
    );
  }
  return `${url.protocol}//${wildcard}${url.host.toLowerCase()}`;
}

export function allowsOrigin({ settings: { allowedOrigins } }: App, origin: string): boolean {
  return (
    allowedOrigins === null ||
    allowedOrigins.some((allowed) => {
      const star = allowed.indexOf("*");
      if (star === -1) return origin === allowed;
      return origin.startsWith(allowed.slice(0, star)) && origin.endsWith(allowed.slice(star + 1));
    })
  );
}

const LOOPBACK_ORIGIN = /^https?:\/\/(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/;

/**
 * The address of one of the app's pages, for a mail or a redirect. Such a link carries a secret, so an app that allows
 * every origin gets links to the user's own machine only. The values go in the fragment, which no server is sent.
 */
export function linkInto(app: App, page: string, values: Readonly<Record<string, string>> = {}): string {
  const url = URL.parse(checkedName("A page's address", page, 2048));
  if (!url) throw badInput(`${quote(page)} is not a whole address such as https://app.example.com/welcome.`);
  const origin = `${url.protocol}//${url.host}`;
  const isAllowed = app.settings.allowedOrigins === null ? LOOPBACK_ORIGIN.test(origin) : allowsOrigin(app, origin);
  if (!isAllowed || url.username || url.password) {
    throw forbidden(
      `Links lead only to the app's allowedOrigins, and ${quote(origin)} is not one. ` +
        "Add it with `tidemark app update --origin`.",
    );
  }
  url.hash = [url.hash.slice(1), String(new URLSearchParams(values))].filter(Boolean).join("&");
  return url.href;
}

function parseProvider(input: IdentityProviderInput, app: App, byAdmin: boolean): IdentityProvider {
  if (input.issuer === ISSUER) throw badInput(`The issuer ${quote(ISSUER)} is this server's own.`);
  const url = URL.parse(checkedName("jwksUrl", input.jwksUrl, 2048));
  if (!url || !["http:", "https:"].includes(url.protocol) || url.username || url.password) {
    throw badInput(`jwksUrl must be an http or https address with no password; got ${quote(input.jwksUrl)}.`);
  }
  const setByAdmin =
    byAdmin || app.settings.identityProviders.some((old) => old.setByAdmin && old.jwksUrl === url.href);
  if (!setByAdmin && (url.protocol !== "https:" || isPrivateHost(url.hostname))) {
    throw forbidden("Only the admin key can set a jwksUrl that is not a public https address.");
  }
  const audienceClaim = parseAudienceClaim(input.audienceClaim ?? "aud");
  const held = app.settings.identityProviders.find(
    (old) => old.issuer === input.issuer && old.audience === input.audience && old.audienceClaim === audienceClaim,
  );
  return {
    issuer: checkedName("The issuer", input.issuer),
    audience: checkedName("The audience", input.audience),
    audienceClaim,
    trustedAt: held ? held.trustedAt : Date.now(),
    jwksUrl: url.href,
    subjectClaim: checkedName("subjectClaim", input.subjectClaim ?? "sub"),
    groupsClaim: input.groupsClaim == null ? null : checkedName("groupsClaim", input.groupsClaim),
    setByAdmin,
  };
}

function parseAudienceClaim(claim: string): IdentityProvider["audienceClaim"] {
  if (claim === "aud") return undefined;
  if (claim === "azp") return claim;
  throw badInput(`audienceClaim must be "aud" or "azp"; got ${quote(claim)}.`);
}

function changeLimits(old: Partial<AppLimits>, changes: Json): Partial<AppLimits> {
  if (typeof changes !== "object" || changes === null || Array.isArray(changes)) {
    throw badInput('limits must be an object, such as {"maxUserContainers": 100}.');
  }
  const limits: Partial<Record<AppLimit, number>> = { ...old };
  for (const [name, value] of Object.entries(changes)) {
    const limit = APP_LIMITS.find((known) => known === name);
    if (!limit) throw badInput(`${quote(name)} is not a limit. The limits are ${APP_LIMITS.join(", ")}.`);
    if (value === null) delete limits[limit];
    else if (typeof value === "number" && Number.isSafeInteger(value) && value > 0) limits[limit] = value;
    else throw badInput(`${limit} must be a whole number above 0, or null for the server's own limit.`);
  }
  return limits;
}
