// Makes one container follow the app's definition.
import { named, templateOfAlias } from "../../core/definition/lookup.ts";
import type { AppDefinition } from "../../core/definition/types/definition.ts";
import { quote } from "../../core/errors.ts";
import { ViewerDocument } from "../../protocol/operations.generated.ts";
import { ignore } from "../../protocol/timing.ts";
import type { OpenOptions } from "../api/container.ts";
import type { OpenContainer } from "../container.ts";
import { badInput, hasCode } from "../errors.ts";
import type { Meta, StoredApp } from "../replica/entries.ts";
import { isTrusted } from "./caller.ts";
import type { Defaults } from "./defaults.ts";
import type { Callables } from "./functions.ts";
import { createMutators } from "./mutators/mutators.ts";
import { checkTemplate, checkUsersWrite, configureCollections, rulesOf } from "./rules.ts";
import { upgradeEntries } from "./upgrade.ts";

/** The container's methods that must find earlier calls in the outbox, and leave the queued ones replayed. */
const AROUND_CALLS = [
  "sync",
  "push",
  "pull",
  "discardPending",
  "saveSnapshot",
  "loadSnapshot",
  "clear",
  "close",
] as const;

/** Call it before the log is read, and what it returns afterwards. */
export function followDefinition(
  app: AppDefinition,
  defaults: Defaults,
  container: OpenContainer,
  options: OpenOptions,
): () => Promise<void> {
  const { host, ref } = container;
  const { replica, journal, session, syncer } = host;
  const { version } = app;
  if (options.template !== undefined) checkTemplate(app, options.template);
  const mutators = createMutators(app, container, () => templateName(replica.meta));
  let configured: string | undefined;
  let mutate: Callables = {};
  let wasTold = false;
  let noting: Promise<void> | undefined;
  let viewer: StoredApp["viewer"];

  function templateName({ description, app: stored }: Meta): string | undefined {
    if (description?.template) return description.template;
    // The server has been asked by this id, and no deploy can give a container with no alias a template.
    if (description?.id === ref && description.template === null) return undefined;
    return options.template ?? stored?.template ?? templateOfAlias(app, ref);
  }

  const templateOf = (meta: Meta) => named(app.templates, templateName(meta) ?? "");

  function store(parts: Partial<StoredApp>): Promise<void> {
    return journal.append(() => {
      const stored = replica.meta.app;
      const next = { version, ...stored, ...parts };
      return JSON.stringify(next) === JSON.stringify(stored) ? [] : [{ t: "meta", meta: { app: next } }];
    });
  }

  /** A container that was opened by its id learns its template from the server. */
  function configure(): void {
    const name = templateName(replica.meta);
    const template = templateOf(replica.meta);
    if (!template || name === configured) return;
    configured = name;
    configureCollections(container, template);
    const names = Object.keys(template.mutators ?? {});
    mutate = Object.fromEntries(names.map((mutator) => [mutator, (args?: unknown) => mutators.call(mutator, args)]));
  }

  function isToldToUpgrade(): boolean {
    const error = syncer.error();
    return hasCode(error, "SYNC_DISABLED") && error.details.reason === "UPGRADE_REQUIRED";
  }

  /** Being offline says nothing either way, so the note stays until a sync succeeds or the server describes again. */
  async function noteUpgradeRequired(): Promise<void> {
    const isTold = isToldToUpgrade();
    if (isTold === wasTold || (!isTold && syncer.error())) return noting;
    wasTold = isTold;
    noting = store({ upgradeRequired: isTold || undefined }).catch(ignore);
    return noting;
  }

  async function described(signal: AbortSignal): Promise<void> {
    const template = templateName(replica.meta);
    if (!viewer && template !== undefined) {
      viewer = (await session.server.request(ViewerDocument, {}, { signal })).viewer;
      if (options.template !== undefined && options.template !== template) {
        session.report(badInput(`Container ${quote(ref)} follows ${quote(template)}, not ${quote(options.template)}.`));
      }
    }
    await store({ template, viewer, upgradeRequired: wasTold || undefined });
  }

  replica.meta.app = { version, template: options.template };
  replica.app = {
    version,
    described,
    beforeEntry: mutators.beforeEntry,
    replay: mutators.replay,
    upgrade: (state) => upgradeEntries(app, templateName(state.meta), state, session.report),
    rulesOf(meta) {
      const template = meta.app?.version === version ? templateOf(meta) : undefined;
      return template && rulesOf(template, defaults, meta.description);
    },
    checkWrite(collection, isByMutator) {
      const template = templateOf(replica.meta);
      if (template && !isTrusted(host)) checkUsersWrite(template, collection, isByMutator);
    },
  };

  Object.defineProperty(container, "mutate", { get: () => mutate });
  for (const name of AROUND_CALLS) {
    const method = container[name] as (...args: unknown[]) => Promise<unknown>;
    async function betweenCalls(...args: unknown[]): Promise<unknown> {
      const running = mutators.running();
      if (running) await running;
      try {
        return await method(...args);
      } finally {
        await noteUpgradeRequired();
        await mutators.replay();
      }
    }
    Object.assign(container, { [name]: betweenCalls });
  }

  return async () => {
    await journal.append(() => replica.app?.upgrade(replica) ?? []);
    if (options.template !== undefined && !replica.meta.description) await store({ template: options.template });
    configure();
    replica.changed.add(configure);
    replica.changed.add(noteUpgradeRequired);
    await mutators.replay();
  };
}
