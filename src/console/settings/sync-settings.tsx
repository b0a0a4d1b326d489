import type { ReactNode } from "react";
import {
  type ContainerDetailFragment,
  ContainerDocument,
  UpdateSyncSettingsDocument,
} from "../api/operations.generated.ts";
import { useSyncOptOut } from "../pages/sync-opt-out.ts";
import { useSession } from "../shell/session.ts";
import { Field, Input, NameInput, optionsOf, Select, Switch } from "../ui/fields.tsx";
import { RuleList } from "../ui/rule-list.tsx";
import { Notice } from "../ui/states.tsx";
import { STRATEGIES } from "./labels.ts";
import { mergeList } from "./merge-list.ts";
import { SettingsCard } from "./settings-card.tsx";

const DAY_SECONDS = 86_400;
const DEDUPE = optionsOf({ CONTAINER: "Within this container", APP: "Within the app", SERVER: "Across the server" });
const ON_OFF = optionsOf({ off: "Sync off", on: "Sync on" });

function toDays(seconds: number): string {
  return String(Number((seconds / DAY_SECONDS).toPrecision(6)));
}

function toSeconds(days: string | undefined): number | undefined {
  return days === undefined ? undefined : Math.round(Number(days) * DAY_SECONDS);
}

export function SyncSettings({ container }: { container: ContainerDetailFragment }): ReactNode {
  const { data: api } = useSession();
  const { enabled, badging, conflictStrategy, dedupe, tombstoneTtlSeconds, historyTtlSeconds } = container.syncSettings;
  const optedOut = useSyncOptOut();
  const days = { type: "number", min: 0, step: "any", required: true };
  return (
    <SettingsCard
      title="Sync settings"
      about="They apply to every device."
      saved={{
        enabled,
        badging,
        conflictStrategy,
        dedupe,
        tombstones: toDays(tombstoneTtlSeconds),
        history: toDays(historyTtlSeconds),
      }}
      onSave={({ tombstones, history, ...rest }) =>
        api.mutate(UpdateSyncSettingsDocument, {
          container: container.id,
          input: { ...rest, tombstoneTtlSeconds: toSeconds(tombstones), historyTtlSeconds: toSeconds(history) },
        })
      }
    >
      {(form, change) => (
        <>
          {optedOut && <Notice tone="warn">Sync is off for {optedOut}, whatever is set here.</Notice>}
          <Switch
            label="Sync"
            hint="When off, devices hold their edits and catch up later. Direct reads and writes still work."
            checked={form.enabled}
            onChange={(enabled) => change({ enabled })}
          />
          <Switch
            label="Badges"
            hint="Tracks what each device has received."
            checked={form.badging}
            onChange={(badging) => change({ badging })}
          />
          <div className="field-grid">
            <Field label="Conflict strategy" hint="For edits made on an older version.">
              <Select
                options={STRATEGIES}
                value={form.conflictStrategy}
                onChange={(conflictStrategy) => change({ conflictStrategy })}
              />
            </Field>
            <Field label="Days to keep tombstones" hint="A device away longer syncs afresh.">
              <Input {...days} value={form.tombstones} onChange={(tombstones) => change({ tombstones })} />
            </Field>
            <Field label="Days to keep history" hint="0 keeps none.">
              <Input {...days} value={form.history} onChange={(history) => change({ history })} />
            </Field>
            {container.kind === "FILES" && (
              <Field label="Store equal content once">
                <Select options={DEDUPE} value={form.dedupe} onChange={(dedupe) => change({ dedupe })} />
              </Field>
            )}
          </div>
        </>
      )}
    </SettingsCard>
  );
}

export function Overrides({ container }: { container: ContainerDetailFragment }): ReactNode {
  const { data: api } = useSession();
  const files = container.kind === "FILES";
  return (
    <SettingsCard
      title="Overrides"
      about={`Turn sync off or on for ${files ? "a file or folder" : "a collection or a record"}. The most specific override wins.`}
      saved={{ overrides: container.syncSettings.overrides }}
      onSave={async (_, form, began) => {
        const fresh = await api.request(ContainerDocument, { container: container.id });
        const overrides = mergeList(began.overrides, form.overrides, fresh.container?.syncSettings.overrides ?? []);
        await api.mutate(UpdateSyncSettingsDocument, { container: container.id, input: { overrides } });
      }}
    >
      {({ overrides }, change) => (
        <RuleList
          noun="override"
          headings={files ? ["Path", "Sync"] : ["Collection", "Record id", "Sync"]}
          rules={overrides}
          blank={{ collection: null, id: null, path: null, enabled: false }}
          onChange={(overrides) => change({ overrides })}
        >
          {(override, change) => (
            <>
              {files ? (
                <NameInput
                  aria-label="Path"
                  required
                  placeholder="drafts/old"
                  value={override.path ?? ""}
                  onChange={(path) => change({ path })}
                />
              ) : (
                <>
                  <NameInput
                    aria-label="Collection"
                    required
                    placeholder="collection"
                    value={override.collection ?? ""}
                    onChange={(collection) => change({ collection })}
                  />
                  <NameInput
                    aria-label="Record id"
                    placeholder="all records"
                    value={override.id ?? ""}
                    onChange={(id) => change({ id: id || null })}
                  />
                </>
              )}
              <Select
                aria-label="Sync"
                options={ON_OFF}
                value={override.enabled ? "on" : "off"}
                onChange={(state) => change({ enabled: state === "on" })}
              />
            </>
          )}
        </RuleList>
      )}
    </SettingsCard>
  );
}
