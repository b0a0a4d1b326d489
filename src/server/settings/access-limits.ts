const GiB = 1024 ** 3;

/** The limits that the admin can also set for one app. */
export const DEFAULT_APP_LIMITS = {
  maxRequestsPerSecond: 50_000,
  maxAnonymousSignInsPerMinute: 6_000,
  maxUserSockets: 2_000,
  maxAppSockets: 200_000,
  maxUserSubscriptions: 20_000,
  maxAppSubscriptions: 2_000_000,
  maxUserContainers: 10_000,
  maxAppContainers: 10_000_000,
  maxUserBytes: 200 * GiB,
  maxAppBytes: 100 * 1024 * GiB,
};

export const DEFAULT_ACCESS_LIMITS = {
  ...DEFAULT_APP_LIMITS,
  maxAddressSockets: 25_000,
  maxWrongSecretsPerMinute: 600,
  maxTokenTtlSeconds: 366 * 24 * 3600,
  maxGrants: 10_000,
};

export type AppLimits = Readonly<typeof DEFAULT_APP_LIMITS>;
export type AppLimit = keyof AppLimits;
export const APP_LIMITS = Object.keys(DEFAULT_APP_LIMITS) as AppLimit[];

export type AccessSettings = Readonly<typeof DEFAULT_ACCESS_LIMITS> & {
  readonly adminKey?: string | undefined;
  readonly maxNameBytes: number;
};

export interface AccessLogger {
  warn(details: object, message: string): void;
}
