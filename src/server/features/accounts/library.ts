// All that we ask of better-auth. Its routes are never served: each call here has been admitted and counted already.
import { AsyncLocalStorage } from "node:async_hooks";
import { betterAuth } from "better-auth";
import { isAPIError } from "better-auth/api";
import { emailOTP } from "better-auth/plugins/email-otp";
import { genericOAuth } from "better-auth/plugins/generic-oauth";
import { badInput } from "../../../core/errors.ts";
import type { App } from "../../access/app.ts";
import type { Logger } from "../../logger.ts";
import { adapterFor, MODEL_NAMES } from "../../store/accounts/library-adapter.ts";
import type { Store } from "../../store/store.ts";
import { CODE_DIGITS, CODE_MINUTES, PASSWORD_LENGTH } from "./limits.ts";
import { providerConfig } from "./provider-client.ts";

export type CodePurpose = "sign-in" | "email-verification" | "forget-password";

/** Names a session that has just been made, until `Sessions.begin` gives it a secret. It never leaves the server. */
export type NewSession = string;

/** One app's users. Where a password or a code is wrong, the result is null or false. */
export interface Library {
  signUp(user: { standIn: string; claimedEmail: string; password: string; name: string }): Promise<NewSession>;
  /** Takes as long for an unknown address as for a known one. */
  signIn(email: string, password: string): Promise<NewSession | null>;
  /** Replaces the last code for this address and purpose. */
  newCode(email: string, purpose: CodePurpose): Promise<string>;
  signInWithCode(email: string, code: string, name: string): Promise<NewSession | null>;
  isVerificationCode(email: string, code: string): Promise<boolean>;
  resetPassword(email: string, code: string, password: string): Promise<boolean>;
  /** `flow` is what a cookie would hold: it ties the provider's answer to the device that began. */
  startProviderSignIn(provider: string, page: string): Promise<{ url: string; flow: string }>;
  finishProviderSignIn(answer: ProviderAnswer): Promise<{ session: NewSession } | { failure: string }>;
}

export interface ProviderAnswer {
  provider: string;
  page: string;
  flow: string;
  query: URLSearchParams;
}

/** better-auth wants an address of its own. Nothing is ever sent there. */
const NOWHERE = "http://accounts.invalid";
const WRONG = /^(INVALID_EMAIL_OR_PASSWORD|INVALID_OTP|OTP_EXPIRED|TOO_MANY_ATTEMPTS|USER_NOT_FOUND)$/;
/** A provider's tokens are used once, to learn who the user is, and are not kept. */
const NO_TOKENS = {
  accessToken: undefined,
  refreshToken: undefined,
  idToken: undefined,
  accessTokenExpiresAt: undefined,
  refreshTokenExpiresAt: undefined,
  scope: undefined,
};

export function openLibrary(app: App, deps: { store: Store; logger: Logger; secret: string }): Library {
  const { store, logger, secret } = deps;
  const returnPage = new AsyncLocalStorage<string>();
  const providers = app.settings.accountProviders.map((provider) =>
    providerConfig(provider, () => returnPage.getStore() as string, logger),
  );
  const { api, handler, $context } = betterAuth({
    baseURL: NOWHERE,
    secret,
    database: adapterFor(store, app.id),
    telemetry: { enabled: false },
    rateLimit: { enabled: false },
    logger: { level: "error", log: (_, message) => logger.debug({ app: app.id }, message) },
    advanced: { disableOriginCheck: true, ipAddress: { disableIpTracking: true } },
    emailAndPassword: { enabled: true, minPasswordLength: PASSWORD_LENGTH.min, maxPasswordLength: PASSWORD_LENGTH.max },
    user: { modelName: MODEL_NAMES.user, additionalFields: { claimedEmail: { type: "string", required: false } } },
    account: { modelName: MODEL_NAMES.account, updateAccountOnSignIn: false },
    session: { modelName: MODEL_NAMES.session },
    verification: { modelName: MODEL_NAMES.verification },
    databaseHooks: {
      account: { create: { before: async (login) => ({ data: { ...login, ...NO_TOKENS } }) } },
      // It would call a stand-in verified. `giveAddress` verifies a user, in the step that replaces the stand-in.
      user: { update: { before: async (changes) => ({ data: { ...changes, emailVerified: undefined } }) } },
    },
    plugins: [
      emailOTP({
        otpLength: CODE_DIGITS,
        expiresIn: CODE_MINUTES * 60,
        allowedAttempts: 5,
        storeOTP: "hashed",
        sendVerificationOTP: () => Promise.reject(new Error("Codes are made by newCode, and mailed by its caller.")),
      }),
      genericOAuth({ config: providers }),
    ],
  });

  return {
    async signUp({ standIn, ...rest }) {
      return (await api.signUpEmail({ body: { email: standIn, ...rest } })).token as string;
    },
    signIn: async (email, password) =>
      (await unlessWrong(api.signInEmail({ body: { email, password } })))?.token ?? null,
    newCode: (email, type) => api.createVerificationOTP({ body: { email, type } }),
    signInWithCode: async (email, otp, name) =>
      (await unlessWrong(api.signInEmailOTP({ body: { email, otp, name } })))?.token ?? null,
    isVerificationCode: async (email, otp) =>
      (await unlessWrong(api.checkVerificationOTP({ body: { email, otp, type: "email-verification" } }))) !== null,
    resetPassword: async (email, otp, password) =>
      (await unlessWrong(api.resetPasswordEmailOTP({ body: { email, otp, password } }))) !== null,

    async startProviderSignIn(provider, page) {
      const body = { provider, callbackURL: NOWHERE, errorCallbackURL: NOWHERE, disableRedirect: true };
      const { headers, response } = await api.signInSocial({ body, returnHeaders: true });
      const url = new URL(response.url as string);
      url.searchParams.set("redirect_uri", page);
      return { url: url.href, flow: cookiesIn(headers).join("; ") };
    },

    async finishProviderSignIn({ provider, page, flow, query }) {
      const { baseURL, authCookies } = await $context;
      const request = new Request(`${baseURL}/callback/${provider}?${query}`, { headers: { cookie: flow } });
      const { headers, status } = await returnPage.run(page, () => handler(request));
      const name = `${authCookies.sessionToken.name}=`;
      const cookie = cookiesIn(headers).find((each) => each.startsWith(name));
      // The cookie is the session's token, a dot and a signature.
      if (cookie) return { session: cookie.slice(name.length, cookie.indexOf(".", name.length)) };
      const failure = new URL(headers.get("location") ?? "", NOWHERE).searchParams.get("error");
      if (failure === null) throw new Error(`A provider's callback was answered with HTTP ${status}.`);
      return { failure };
    },
  };
}

async function unlessWrong<Result>(call: Promise<Result>): Promise<Result | null> {
  try {
    return await call;
  } catch (error) {
    const code = isAPIError(error) ? (error.body?.code ?? "") : "";
    if (WRONG.test(code)) return null;
    if (code === "INVALID_EMAIL") throw badInput("An account's address can have only letters, digits and . _ + - '");
    throw error;
  }
}

function cookiesIn(headers: Headers): string[] {
  return headers.getSetCookie().map((cookie) => cookie.replace(/;.*/s, ""));
}
