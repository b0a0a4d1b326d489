import type { ReactNode } from "react";
import { reloadAll } from "../api/loader.ts";
import { OwnerSettingsDocument, SetRoleDocument } from "../api/operations.generated.ts";
import { useSession } from "../shell/session.ts";
import { Input, NameInput, optionsOf, Select, splitList } from "../ui/fields.tsx";
import { RuleList } from "../ui/rule-list.tsx";
import { Notice } from "../ui/states.tsx";
import { type Grant, grantChanges, outrankedWarning } from "./grant-changes.ts";
import { ROLES } from "./labels.ts";
import { SettingsCard } from "./settings-card.tsx";

type GrantRow = Grant & { typed?: string };

const PRINCIPALS = optionsOf<Grant["kind"]>({
  SUBJECT: "One user",
  GROUP: "A group",
  USERS: "Any signed-in user",
  PUBLIC: "Anyone with the app's key",
  APP: "Another app",
});

const isNamed = (kind: Grant["kind"]): boolean => kind !== "USERS" && kind !== "PUBLIC";

export function Grants({ container, grants }: { container: string; grants: Grant[] }): ReactNode {
  const { app, data: api } = useSession();

  async function save(began: Grant[], wanted: Grant[]): Promise<void> {
    const current = (await api.request(OwnerSettingsDocument, { container })).container?.grants ?? [];
    const changes = grantChanges({ began, wanted, current, isApp: api === app });
    try {
      for (const { kind, id, role, collections } of changes) {
        await api.request(SetRoleDocument, { container, principal: { kind, id }, role, collections });
      }
    } finally {
      await reloadAll();
    }
  }

  return (
    <SettingsCard<{ rows: GrantRow[] }>
      title="Grants"
      about="Who may use this container. The app's secret always may."
      saved={{ rows: grants }}
      onSave={(_, form, began) => save(began.rows, form.rows)}
    >
      {({ rows }, change) => (
        <>
          <RuleList
            noun="grant"
            headings={["Who", "Subject, group or app id", "Role", "In collections"]}
            rules={rows}
            blank={{ kind: "SUBJECT", id: "", role: "VIEWER", collections: null }}
            onChange={(rows) => change({ rows })}
          >
            {({ kind, id, role, collections, typed }, change) => (
              <>
                <Select
                  aria-label="Who"
                  options={PRINCIPALS}
                  value={kind}
                  onChange={(kind) => change({ kind, id: isNamed(kind) ? id : null })}
                />
                <NameInput
                  aria-label="Subject, group or app id"
                  required
                  disabled={!isNamed(kind)}
                  placeholder={isNamed(kind) ? `${kind.toLowerCase()} id` : ""}
                  value={id ?? ""}
                  onChange={(id) => change({ id })}
                />
                <Select aria-label="Role" options={ROLES} value={role} onChange={(role) => change({ role })} />
                <Input
                  aria-label="In collections"
                  placeholder="all collections"
                  value={typed ?? collections?.join(", ") ?? ""}
                  onChange={(typed) => change({ typed, collections: typed.trim() ? splitList(typed) : null })}
                />
              </>
            )}
          </RuleList>
          {outrankedWarning(rows) && <Notice tone="warn">{outrankedWarning(rows)}</Notice>}
        </>
      )}
    </SettingsCard>
  );
}
