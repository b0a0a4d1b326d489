// What a webhook is sent. Pure, but for its ids.
import type { WebhookDeclaration } from "../../../core/definition/declarations.ts";
import { compileFilter } from "../../../core/filter.ts";
import { newId } from "../../../core/ids.ts";
import { DEFAULT_LIMITS } from "../../../core/limits.ts";
import type { Commit, Write } from "../../engine/model.ts";
import type { Container } from "../../store/container.ts";
import type { StoredRecord } from "../../store/stored-record.ts";
import type { Message } from "../../store/webhooks/deliveries.ts";

const SELECTORS = new WeakMap<WebhookDeclaration, (write: Write) => boolean>();

export function covers({ templates }: WebhookDeclaration, { template }: Container): boolean {
  return !templates || (template !== undefined && templates.includes(template.name));
}

function live(record: StoredRecord | undefined): StoredRecord | undefined {
  return record?._deleted ? undefined : record;
}

/** A write counts if the record matches before it or after it, so that a receiver also hears of one that leaves. */
function selectorOf(webhook: WebhookDeclaration): (write: Write) => boolean {
  const known = SELECTORS.get(webhook);
  if (known) return known;
  const holds = compileFilter(webhook.filter, DEFAULT_LIMITS);
  const matches = (record: StoredRecord | undefined) => record !== undefined && holds(record);
  const selects = ({ before, after }: Write): boolean =>
    // A record that is only sent again has not changed.
    before?._version !== after._version &&
    (webhook.collections?.includes(after.collection) ?? true) &&
    (matches(live(before)) || matches(live(after)));
  SELECTORS.set(webhook, selects);
  return selects;
}

/** The time comes first, then the revision, so that the log is in order. */
function messageId(revision: number): string {
  const id = newId();
  return `msg_${id.slice(0, 10)}${revision.toString(32).padStart(8, "0")}${id.slice(10)}`;
}

function describe({ before, after }: Write): object {
  const [was, is] = [live(before), live(after)];
  const action = is ? (was ? "update" : "create") : "delete";
  const { collection, id, _version } = after;
  return { collection, id, action, _version, before: was?.data ?? null, after: is?.data ?? null };
}

/** Undefined if none of the commit's writes concerns the webhook. */
export function commitMessage(webhook: WebhookDeclaration, container: Container, commit: Commit): Message | undefined {
  const writes = commit.writes.filter(selectorOf(webhook));
  if (writes.length === 0) return undefined;
  const { id: containerId, appId, alias, template, lastChangedAt } = container;
  const { revision, caller, deviceId } = commit;
  const data = {
    container: { id: containerId, appId, alias, template: template?.name ?? null },
    appVersion: template?.declarations.version ?? null,
    revision,
    caller: { appId: caller.appId, subject: caller.subject },
    deviceId,
    writes: writes.map(describe),
  };
  const payload = JSON.stringify({ type: "commit", timestamp: new Date(lastChangedAt), data });
  return { id: messageId(revision), containerId, revision, missedFrom: null, queuedAt: Date.now(), payload };
}

/** Takes the place of a container's messages that were dropped. */
export function missedMessage(appId: string, containerId: string, from: number, through: number): Message {
  const queuedAt = Date.now();
  const data = { container: { id: containerId, appId }, fromRevision: from, throughRevision: through };
  const payload = JSON.stringify({ type: "commits.missed", timestamp: new Date(queuedAt), data });
  return { id: messageId(through), containerId, revision: through, missedFrom: from, queuedAt, payload };
}
