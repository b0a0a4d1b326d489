import { badInput, quote, type TidemarkError } from "../../core/errors.ts";
import type { JsonObject, Role } from "../../core/model.ts";
import type { Container, ContainerConfig } from "../store/container.ts";
import type { App } from "./app.ts";
import type { Caller, CallerFacts, CallerKind, Rights } from "./caller.ts";
import { emailIn } from "./email.ts";
import { rolesIn } from "./grants.ts";
import { networkOf } from "./rate-limiter.ts";
import { forbidden, unauthenticated } from "./refusals.ts";
import type { Registry } from "./registry.ts";
import { ContainerRights } from "./rights.ts";

/** What a verified credential says. */
export interface Credential {
  kind: CallerKind;
  appId: string;
  subject?: string | null;
  groups?: readonly string[];
  claims?: JsonObject;
  /** For a narrowed token: its role for each container id or alias. */
  reach?: ReadonlyMap<string, Role> | null;
  /** The same, for roles on top of the user's own. */
  extraReach?: ReadonlyMap<string, Role> | null;
  sync?: boolean;
  tokenId?: string;
  expiresAt?: number;
  /** Where a caller with only the app's key is. */
  address?: string | undefined;
  /** Whether the app, as it is now, still stands behind the credential. */
  heldBy?(app: App): boolean;
}

interface Memo {
  id: string;
  alias: string | null;
  aliasOwner: string;
  syncAllowed: boolean;
  isBehind: boolean;
  rights: Rights;
}

export class VerifiedCaller implements Caller, CallerFacts {
  readonly kind: CallerKind;
  readonly appId: string;
  readonly subject: string | null;
  readonly groups: readonly string[];
  readonly claims: JsonObject;
  readonly identity: string;
  readonly reach: ReadonlyMap<string, Role> | null;
  readonly extraReach: ReadonlyMap<string, Role> | null;
  readonly tokenId: string | null;
  readonly expiresAt: number | null;
  readonly address: string | undefined;

  readonly #registry: Registry | null;
  readonly #sync: boolean;
  readonly #heldBy: Credential["heldBy"];
  readonly #credential: Credential;
  /** The last that was asked for: one credential is seldom used by two versions at once. */
  #versioned: VerifiedCaller | undefined;
  readonly #memos = new WeakMap<ContainerConfig, Memo>();

  /** With no registry it is the server itself, which nothing revokes and no app's setting binds. */
  constructor(
    credential: Credential,
    registry: Registry | null,
    readonly appVersion: number | null = null,
  ) {
    this.#credential = credential;
    this.kind = credential.kind;
    this.appId = credential.appId;
    this.subject = credential.subject ?? null;
    this.groups = credential.groups ?? [];
    this.claims = credential.claims ?? {};
    this.reach = credential.reach ?? null;
    this.extraReach = credential.extraReach ?? null;
    this.tokenId = credential.tokenId ?? null;
    this.expiresAt = credential.expiresAt ?? null;
    this.address = credential.address;
    this.identity =
      this.kind === "USER"
        ? `user:${this.appId}:${this.subject}`
        : `${this.kind === "PUBLIC" ? "public" : "app"}:${this.appId}`;
    this.#registry = registry;
    this.#sync = credential.sync ?? true;
    this.#heldBy = credential.heldBy;
  }

  /** The same caller, running another version of its app. */
  atVersion(appVersion: number | null): VerifiedCaller {
    if (appVersion === this.appVersion) return this;
    if (this.#versioned?.appVersion !== appVersion) {
      this.#versioned = new VerifiedCaller(this.#credential, this.#registry, appVersion);
    }
    return this.#versioned;
  }

  /** From the claim `email`, in lower case. Anyone can claim an address: see `emailVerified`. */
  get email(): string | null {
    return emailIn(this.claims.email ?? this.claims.unverified_email);
  }

  /** Whether the token's issuer says that the address is the user's. Some providers say it as text. */
  get emailVerified(): boolean {
    const { email_verified: claimed } = this.claims;
    return emailIn(this.claims.email) !== null && (claimed === true || claimed === "true");
  }

  get syncEnabled(): boolean {
    return this.#holderSyncs() && this.#appSyncs(this.appId);
  }

  /** Why the credential no longer holds, if it does not. */
  lapse(): TidemarkError | undefined {
    if (this.#registry === null) return undefined;
    if (this.expiresAt !== null && Date.now() >= this.expiresAt) return unauthenticated("EXPIRED");
    const app = this.#registry.app(this.appId);
    const revoked = !app || (this.tokenId !== null && this.#registry.isRevoked(this.tokenId));
    return revoked || this.#heldBy?.(app) === false ? unauthenticated("REVOKED") : undefined;
  }

  assertCurrent(): void {
    const lapse = this.lapse();
    if (lapse) throw lapse;
  }

  rightsIn(container: Container): Rights {
    this.assertCurrent();
    const { id, alias, aliasOwner, config } = container;
    const syncAllowed = this.#holderSyncs() && this.#appSyncs(container.appId) && this.#actingAppSyncs(container);
    const memo = this.#memos.get(config);
    const isBehind = container.catchingUp !== undefined;
    const isSameContainer = memo?.id === id && memo.alias === alias && memo.aliasOwner === aliasOwner;
    if (isSameContainer && memo.syncAllowed === syncAllowed && memo.isBehind === isBehind) return memo.rights;
    const rights = new ContainerRights(this, container, rolesIn(this, container), syncAllowed);
    // Another app's versions are not this one's.
    const speaksForApp = this.kind === "ADMIN" || this.appId === container.appId;
    rights.view = container.template?.viewAt(speaksForApp ? this.appVersion : null);
    this.#memos.set(config, { id, alias, aliasOwner, syncAllowed, isBehind, rights });
    return rights;
  }

  #holderSyncs(): boolean {
    const isOffForUser = this.subject !== null && this.#registry?.usersWithSyncOff(this.appId).has(this.subject);
    return this.#sync && !isOffForUser;
  }

  #actingAppSyncs(container: Container): boolean {
    return container.appId === this.appId || this.kind === "ADMIN" || this.#appSyncs(this.appId);
  }

  #appSyncs(appId: string): boolean {
    return this.#registry?.app(appId)?.settings.syncEnabled ?? true;
  }
}

export function parseAppVersion(text: string): number {
  if (/^[1-9]\d{0,6}$/.test(text)) return Number(text);
  throw badInput(`x-app-version must be the definition's version, a whole number from 1; got ${quote(text)}.`);
}

export function verified(caller: Caller): VerifiedCaller {
  if (caller instanceof VerifiedCaller) return caller;
  throw new TypeError("Expected a caller from authenticate or systemCaller.");
}

/** Callers with only the app's key all look alike, so their address tells them apart. */
export function holderOf(caller: VerifiedCaller, address: string | undefined): string {
  return caller.kind === "PUBLIC" ? `${caller.identity} ${networkOf(address ?? caller.address)}` : caller.identity;
}

export function requireAdmin(caller: Caller, action: string): void {
  if (verified(caller).kind !== "ADMIN") throw forbidden(`Only the admin key can ${action}.`);
}
