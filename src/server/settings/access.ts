import { DEFAULT_ACCESS_LIMITS as DEFAULTS } from "./access-limits.ts";
import { bytes, type Setting, whole } from "./setting.ts";

export const accessSettings = {
  maxRequestsPerSecond: whole(
    DEFAULTS.maxRequestsPerSecond,
    "The most requests a second from one user, one app's secret, or one address with an app's key.",
  ),
  maxAnonymousSignInsPerMinute: whole(
    DEFAULTS.maxAnonymousSignInsPerMinute,
    "The most anonymous sign-ins a minute to one app from one address.",
  ),
  maxWrongSecretsPerMinute: whole(
    DEFAULTS.maxWrongSecretsPerMinute,
    "The most wrong admin keys and app secrets a minute from one address.",
  ),
  maxAddressSockets: whole(DEFAULTS.maxAddressSockets, "The most WebSockets from one address."),
  maxUserSockets: whole(DEFAULTS.maxUserSockets, "The most WebSockets of one user."),
  maxAppSockets: whole(DEFAULTS.maxAppSockets, "The most WebSockets of one app."),
  maxUserSubscriptions: whole(DEFAULTS.maxUserSubscriptions, "The most subscriptions of one user."),
  maxAppSubscriptions: whole(DEFAULTS.maxAppSubscriptions, "The most subscriptions of one app."),
  maxUserContainers: whole(DEFAULTS.maxUserContainers, "The most containers that one user has created."),
  maxAppContainers: whole(DEFAULTS.maxAppContainers, "The most containers in one app."),
  maxUserBytes: bytes(DEFAULTS.maxUserBytes, "The most data in the containers that one user has created."),
  maxAppBytes: bytes(DEFAULTS.maxAppBytes, "The most data in one app."),
  maxTokenTtlSeconds: whole(DEFAULTS.maxTokenTtlSeconds, "The longest life of a token."),
  maxGrants: whole(DEFAULTS.maxGrants, "The most grants on one container."),
} satisfies Record<keyof typeof DEFAULTS, Setting<number>>;
