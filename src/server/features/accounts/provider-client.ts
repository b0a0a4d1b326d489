// better-auth would reach a provider with the global fetch. An app chooses these addresses, so every request to one
// goes through the guard that key sets have instead.
import { authorizationCodeRequest, getOAuth2Tokens } from "better-auth/oauth2";
import type { GenericOAuthConfig } from "better-auth/plugins/generic-oauth";
import type { Json, JsonObject } from "../../../core/model.ts";
import type { AccountProvider } from "../../access/app.ts";
import { emailIn } from "../../access/email.ts";
import type { Logger } from "../../logger.ts";
import { isStandIn, newStandIn } from "./addresses.ts";
import { fetchJson } from "./providers.ts";

export function providerConfig(
  provider: AccountProvider,
  returnPage: () => string,
  logger: Logger,
): GenericOAuthConfig {
  const { id, clientId, clientSecret, authentication, setByAdmin } = provider;

  async function ask(url: string, request: { headers: Record<string, string>; body?: string }): Promise<Json> {
    try {
      return await fetchJson(url, setByAdmin, request);
    } catch (error) {
      logger.warn({ provider: id, cause: String(error) }, "A request to a sign-in provider failed");
      throw error;
    }
  }

  async function profileOf(accessToken: string | undefined): Promise<JsonObject> {
    const request = { headers: { authorization: `Bearer ${accessToken}` } };
    const profile = (await ask(provider.userInfoUrl, request)) as JsonObject;
    if (provider.emailsUrl === null) return profile;
    const addresses = (await ask(provider.emailsUrl, request)) as JsonObject[];
    const primary = addresses.find((address) => address.primary === true);
    return { ...profile, email: primary?.email ?? null, email_verified: primary?.verified === true };
  }

  return {
    providerId: id,
    clientId,
    authorizationUrl: provider.authorizationUrl,
    scopes: provider.scopes,
    pkce: true,
    async getToken({ code, codeVerifier }) {
      const { body, headers } = await authorizationCodeRequest({
        code,
        codeVerifier,
        redirectURI: returnPage(),
        options: { clientId, clientSecret: clientSecret ?? undefined },
        authentication: clientSecret === null ? undefined : authentication,
      });
      const answer = (await ask(provider.tokenUrl, { headers, body: String(body) })) as JsonObject;
      if (typeof answer.access_token !== "string") throw new Error("The provider gave no access token.");
      return getOAuth2Tokens(answer);
    },
    async getUserInfo({ accessToken }) {
      const profile = await profileOf(accessToken).catch(() => null);
      return profile && userIn(profile, provider);
    },
    mapProfileToUser: ({ claimedEmail }) => ({ claimedEmail }),
  };
}

/** An address that the provider has not verified is only a claim, and joins no account that has it. */
function userIn(profile: JsonObject, { userInfoUrl }: AccountProvider) {
  const id = profile.sub ?? profile.id;
  if ((typeof id !== "string" && !Number.isSafeInteger(id)) || !/^[ -~]{1,255}$/.test(String(id))) return null;
  const given = emailIn(profile.email);
  const address = given === null || isStandIn(given) ? undefined : given;
  const emailVerified = address !== undefined && String(profile.email_verified) === "true";
  const name = typeof profile.name === "string" ? profile.name : "";
  return {
    // With its source, so that another provider that is later given the same name reaches none of this one's users.
    id: `${id} ${userInfoUrl}`,
    name: name
      .slice(0, 200)
      .toWellFormed()
      .replace(/\p{Cc}/gu, " "),
    email: emailVerified ? address : newStandIn(),
    emailVerified,
    claimedEmail: emailVerified ? undefined : address,
  };
}
