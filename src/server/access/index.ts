import { DEFAULT_LIMITS } from "../../core/limits.ts";
import { type AccessLogger, type AccessSettings, DEFAULT_ACCESS_LIMITS } from "../settings/access-limits.ts";
import { deleteExpiredTokens } from "../store/access/tokens.ts";
import type { Bus } from "../store/bus.ts";
import type { Container, Grant } from "../store/container.ts";
import type { ReadTransaction, Store } from "../store/store.ts";
import { prepareAccess } from "./admin-key.ts";
import { Apps } from "./apps.ts";
import { Authenticator, type Presented } from "./authenticator.ts";
import type { Caller } from "./caller.ts";
import { admitAlias, firstGrants, listContainers } from "./container-access.ts";
import { aliasOwnerFor } from "./grants.ts";
import { IdentityProviders } from "./identity-providers.ts";
import { KeySets } from "./key-sets.ts";
import { Quotas } from "./quotas.ts";
import { ACCESS_TOPIC, Registry } from "./registry.ts";
import { sign } from "./secrets.ts";
import { type AccessStages, accessStages } from "./stages.ts";
import { Tokens } from "./tokens.ts";
import { Traffic } from "./traffic.ts";
import { UserSync } from "./user-sync.ts";
import { parseAppVersion, VerifiedCaller, verified } from "./verified-caller.ts";

/** Also on SQLite, where `tidemark admin-key` writes from another process. */
const POLL_MS = 1000;
const SWEEP_MS = 10 * 60_000;
const SWEEP_BATCH = 2000;

/** `affects` tells which callers should look at their rights again. */
export type AccessListener = (affects: (caller: Caller) => boolean) => void;

export interface Access {
  /** Set on the run that made the admin key. It is stored only as a hash. */
  readonly newAdminKey?: string | undefined;
  readonly settings: AccessSettings;
  readonly apps: Apps;
  readonly tokens: Tokens;
  readonly userSync: UserSync;
  readonly keySets: Pick<KeySets, "problemOf">;
  readonly traffic: Traffic;
  readonly stages: AccessStages;
  /** Synchronous for a credential that was seen lately. */
  authenticate(presented: Presented): Caller | Promise<Caller>;
  /** Acts as the admin key on this process alone, for 12 hours or until that key is replaced. It is never stored. */
  newSignInKey(): string;
  /** The server itself, for jobs and hooks: it owns every container. */
  systemCaller(appId: string): Caller;
  /** Throws UNAUTHENTICATED once the caller's credential has expired or been revoked. */
  assertCurrent(caller: Caller): void;
  /** The subject for a personal alias, else "". */
  aliasOwner(caller: Caller, alias: string): string;
  /** Throws if the caller may not create a container with this alias. Resolves to its first grants. */
  admitContainer(caller: Caller, alias: string | null, admittedByTemplate?: boolean): Promise<Grant[]>;
  /** Throws if this owner may not change the container's alias. */
  admitAlias(caller: Caller, container: Container, alias: string | null): void;
  /** The ids, in order, of the containers that the caller can see. */
  listContainers(caller: Caller, first: number, afterId?: string | null): Promise<string[]>;
  /** Throws LIMIT_EXCEEDED if the container's app or creator has no room for this many more bytes of files. */
  chargeBytes(tx: ReadTransaction, container: Container, bytes: number): Promise<void>;
  /** A signature that every server of this database agrees on. One made for a purpose is no use for another. */
  sign(purpose: string, text: string): string;
  /** After a credential lapses, or an app or a user's sync setting changes, on any server. */
  onChange(listener: AccessListener): void;
  close(): Promise<void>;
}

export async function openAccess(options: {
  store: Store;
  bus: Bus;
  settings: Partial<AccessSettings>;
  logger: AccessLogger;
}): Promise<Access> {
  const { store, bus, logger } = options;
  const settings = { ...DEFAULT_ACCESS_LIMITS, maxNameBytes: DEFAULT_LIMITS.maxNameBytes, ...options.settings };
  const newAdminKey = await prepareAccess(store, { makeKey: !settings.adminKey });
  const registry = new Registry(store, bus, settings);
  await registry.refresh();

  const keySets = new KeySets(logger);
  const apps = new Apps(store, registry, keySets);
  const tokens = new Tokens(store, registry, apps);
  const traffic = new Traffic(registry);
  const quotas = new Quotas(registry, bus.shared);
  const authenticator = new Authenticator(registry, tokens, new IdentityProviders(registry, keySets));
  const listeners: AccessListener[] = [];
  const notify: AccessListener = (affects) => {
    for (const listener of listeners) listener(affects);
  };
  const hasLapsed = (caller: Caller) => verified(caller).lapse() !== undefined;
  registry.onChange = (appIds, users) => {
    traffic.endLapsed();
    const subjects = new Set(users.map(({ subject }) => subject));
    notify((caller) => {
      const { kind, appId, subject, reach, extraReach } = verified(caller);
      if (subject !== null && subjects.has(subject)) return true;
      // An app's settings also bind those who reach its containers from other apps.
      const crossesApps = kind === "ADMIN" || kind === "APP" || reach !== null || extraReach !== null;
      return appIds.has(appId) || (appIds.size > 0 && crossesApps) || hasLapsed(caller);
    });
  };

  const jobs = new Set<Promise<void>>();
  let closed = false;
  const inBackground = (what: string, work: () => Promise<void>) => () => {
    if (closed) return;
    const job = work()
      .catch((error: unknown) => logger.warn({ err: error }, `Could not ${what}`))
      .finally(() => jobs.delete(job));
    jobs.add(job);
  };
  const refresh = inBackground("check for changed apps and revoked tokens", () => registry.refresh());
  const sweep = inBackground("delete expired tokens", async () => {
    registry.forgetExpired(Date.now() - SWEEP_MS);
    const deleteSome = () => store.write((tx) => deleteExpiredTokens(tx, Date.now() - SWEEP_MS, SWEEP_BATCH));
    while (!closed && (await deleteSome()) === SWEEP_BATCH);
  });
  bus.listen(ACCESS_TOPIC, refresh);
  const timers = [
    setInterval(refresh, POLL_MS).unref(),
    setInterval(() => authenticator.anyExpired() && notify(hasLapsed), POLL_MS / 4).unref(),
    setInterval(sweep, SWEEP_MS).unref(),
  ];

  return {
    newAdminKey,
    settings,
    apps,
    tokens,
    userSync: new UserSync(store, registry, apps),
    keySets,
    traffic,
    stages: accessStages(quotas),
    authenticate(presented) {
      const caller = authenticator.authenticate(presented);
      if (presented.appVersion == null) return caller;
      const version = parseAppVersion(presented.appVersion);
      return caller instanceof Promise ? caller.then((known) => known.atVersion(version)) : caller.atVersion(version);
    },
    newSignInKey: () => authenticator.newSignInKey(),
    systemCaller: (appId) => new VerifiedCaller({ kind: "ADMIN", appId }, null),
    assertCurrent: (caller) => verified(caller).assertCurrent(),
    aliasOwner: aliasOwnerFor,
    admitContainer: async (caller, alias, admitted) => firstGrants(verified(caller), alias, admitted),
    admitAlias: (caller, container, alias) => admitAlias(verified(caller), container, alias),
    listContainers: (caller, first, afterId) => listContainers(store, verified(caller), first, afterId ?? ""),
    chargeBytes: (tx, container, bytes) => quotas.chargeBytes(tx, container, bytes),
    sign: (purpose, text) => sign(registry.signingKey, purpose, text),
    onChange: (listener) => void listeners.push(listener),
    async close() {
      closed = true;
      for (const timer of timers) clearInterval(timer);
      traffic.close();
      await Promise.all(jobs);
    },
  };
}
