import type { ReactNode } from "react";
import { reloadAll } from "../api/loader.ts";
import { type OwnerSettingsQuery, SetRoleDocument } from "../api/operations.generated.ts";
import { useSession } from "../shell/session.ts";
import { Input, optionsOf, Select, splitList } from "../ui/fields.tsx";
import { RuleList } from "../ui/rule-list.tsx";
import { ROLES } from "./labels.ts";
import { SettingsCard } from "./settings-card.tsx";

type Grant = NonNullable<OwnerSettingsQuery["container"]>["grants"][number] & { typed?: string };

const PRINCIPALS = optionsOf<Grant["kind"]>({
  SUBJECT: "One user",
  GROUP: "A group",
  USERS: "Any signed-in user",
  PUBLIC: "Anyone with the app's key",
  APP: "Another app",
});

const isNamed = (kind: Grant["kind"]): boolean => kind !== "USERS" && kind !== "PUBLIC";
const samePrincipal = (a: Grant, b: Grant): boolean => a.kind === b.kind && a.id === b.id;

export function Grants({ container, grants }: { container: string; grants: Grant[] }): ReactNode {
  const { data: api } = useSession();

  /** `from` is the list that the edit began at, so that a grant made elsewhere meanwhile is left alone. */
  async function save({ from, wanted }: { from: Grant[]; wanted: Grant[] }): Promise<void> {
    const changed = wanted.filter(
      (grant) => !from.some((old) => samePrincipal(old, grant) && old.role === grant.role && grant.typed === undefined),
    );
    const removed = from.filter((old) => !wanted.some((grant) => samePrincipal(old, grant)));
    try {
      for (const { kind, id, role, collections } of [
        ...changed,
        ...removed.map((grant) => ({ ...grant, role: "NONE" as const, collections: null })),
      ]) {
        await api.request(SetRoleDocument, { container, principal: { kind, id }, role, collections });
      }
    } finally {
      await reloadAll();
    }
  }

  return (
    <SettingsCard
      title="Grants"
      about="Who may use this container. The app's secret always may."
      saved={{ from: grants, wanted: grants }}
      onSave={(_, form) => save(form)}
    >
      {({ from, wanted }, change) => (
        <RuleList
          noun="grant"
          headings={["Who", "Subject, group or app id", "Role", "In collections"]}
          rules={wanted}
          blank={{ kind: "SUBJECT", id: "", role: "VIEWER", collections: null }}
          onChange={(wanted) => change({ from, wanted })}
        >
          {({ kind, id, role, collections, typed }, change) => (
            <>
              <Select
                aria-label="Who"
                options={PRINCIPALS}
                value={kind}
                onChange={(kind) => change({ kind, id: isNamed(kind) ? id : null })}
              />
              <Input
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
      )}
    </SettingsCard>
  );
}
