import type { AppLimits } from "../settings/access-limits.ts";
import type { AppRow } from "../store/access/apps.ts";

/** The app whose secret is the admin key. */
export const DEFAULT_APP = "default";

export interface IdentityProvider {
  issuer: string;
  audience: string;
  /** The claim that holds the audience. Absent means `aud`, or else `client_id`. */
  audienceClaim?: "azp" | undefined;
  /** When the app first trusted this issuer and audience. Absent is earlier than any. */
  trustedAt?: number | undefined;
  jwksUrl: string;
  subjectClaim: string;
  /** Null means `groups`, or else `cognito:groups`. */
  groupsClaim: string | null;
  /** True if the admin set `jwksUrl`, which may then be a private address. */
  setByAdmin: boolean;
}

/** An OAuth or OpenID Connect provider that the app's accounts can sign in with. */
export interface AccountProvider {
  id: string;
  clientId: string;
  clientSecret: string | null;
  issuer: string | null;
  authorizationUrl: string;
  tokenUrl: string;
  userInfoUrl: string;
  emailsUrl: string | null;
  scopes: string[];
  /** How the token request carries the client's secret. */
  authentication: "basic" | "post";
  /** True if the admin set it, so that its addresses may be private ones. */
  setByAdmin: boolean;
}

export interface AppSettings {
  format: 1;
  syncEnabled: boolean;
  anonymousSignIn: boolean;
  accounts: boolean;
  accountProviders: AccountProvider[];
  /** Null allows every origin. */
  allowedOrigins: string[] | null;
  identityProviders: IdentityProvider[];
  /** Where they differ from the server's. */
  limits: Partial<AppLimits>;
}

export const DEFAULT_APP_SETTINGS: AppSettings = {
  format: 1,
  syncEnabled: true,
  anonymousSignIn: false,
  accounts: false,
  accountProviders: [],
  allowedOrigins: null,
  identityProviders: [],
  limits: {},
};

/** Never changed in place. */
export interface App extends Omit<AppRow, "settings"> {
  settings: AppSettings;
}

export function appFromRow(row: AppRow): App {
  return { ...row, settings: { ...DEFAULT_APP_SETTINGS, ...(JSON.parse(row.settings) as Partial<AppSettings>) } };
}

export function appToRow(app: App): AppRow {
  return { ...app, settings: JSON.stringify(app.settings) };
}

/** The issuer of this server's own tokens. No identity provider may take the name. */
export const ISSUER = "tidemark";
