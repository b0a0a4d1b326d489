import type { ReactNode } from "react";
import type { CollectionSettingsFragment } from "../api/operations.generated.ts";
import { Input, NameInput, optionsOf, Select, splitList } from "../ui/fields.tsx";
import { RuleList } from "../ui/rule-list.tsx";
import { SettingsCard } from "./settings-card.tsx";

type RowRule = CollectionSettingsFragment["rowRules"][number];
type Action = NonNullable<RowRule["actions"]>[number];

const AUDIENCES = optionsOf<RowRule["allow"]>({
  OWNER: "Its owner",
  GROUPS: "Groups",
  USERS: "Any user",
  PUBLIC: "Anyone",
});
const ACTIONS = optionsOf<Action>({ CREATE: "Create", READ: "Read", UPDATE: "Update", DELETE: "Delete" });
const ALL_ACTIONS = ACTIONS.map(([action]) => action);

export function RowRules({
  rules,
  onSave,
}: {
  rules: RowRule[];
  onSave(began: RowRule[], wanted: RowRule[]): Promise<unknown>;
}): ReactNode {
  async function save(began: RowRule[], edited: (RowRule & { typed?: string })[]): Promise<void> {
    if (edited.some(({ actions }) => actions?.length === 0)) throw new Error("Each rule needs at least one action.");
    await onSave(
      began,
      edited.map(({ typed: _, ...rule }) => rule),
    );
  }
  return (
    <SettingsCard<{ rules: (RowRule & { typed?: string })[] }>
      title="Row rules"
      about="With any rule, a user who does not own the container needs one that allows the action."
      saved={{ rules }}
      onSave={(_, form, began) => save(began.rules, form.rules)}
    >
      {(form, change) => (
        <div className="row-rules">
          <RuleList
            noun="row rule"
            headings={["Allow", "Named in field", "Of relation", "Or these groups", "Token claim", "To"]}
            rules={form.rules}
            blank={{ allow: "OWNER", field: null, groups: null, actions: null, claim: null, autoFill: null, via: null }}
            onChange={(rules) => change({ rules })}
          >
            {({ allow, field, groups, actions, claim, via, typed }, change) => {
              const allowed = actions ?? ALL_ACTIONS;
              return (
                <>
                  <Select
                    aria-label="Allow"
                    options={AUDIENCES}
                    value={allow}
                    onChange={(allow) =>
                      change({
                        allow,
                        field: null,
                        groups: null,
                        claim: null,
                        autoFill: null,
                        via: null,
                        typed: undefined,
                      })
                    }
                  />
                  <NameInput
                    aria-label="Field"
                    disabled={allow !== "OWNER" && allow !== "GROUPS"}
                    placeholder={allow === "OWNER" ? "owner" : allow === "GROUPS" ? "field" : ""}
                    value={field ?? ""}
                    onChange={(field) => change({ field: field || null })}
                  />
                  <NameInput
                    aria-label="Of relation"
                    disabled={allow !== "OWNER" && allow !== "GROUPS"}
                    placeholder={allow === "OWNER" || allow === "GROUPS" ? "this record" : ""}
                    value={via ?? ""}
                    onChange={(via) => change({ via: via || null })}
                  />
                  <Input
                    aria-label="Groups"
                    disabled={allow !== "GROUPS"}
                    placeholder={allow === "GROUPS" ? "staff, admins" : ""}
                    value={typed ?? groups?.join(", ") ?? ""}
                    onChange={(typed) => change({ typed, groups: typed.trim() ? splitList(typed) : null })}
                  />
                  <NameInput
                    aria-label="Token claim"
                    disabled={allow !== "OWNER" && allow !== "GROUPS"}
                    placeholder={allow === "OWNER" || allow === "GROUPS" ? "default claim" : ""}
                    value={claim ?? ""}
                    onChange={(claim) => change({ claim: claim || null })}
                  />
                  <fieldset className="choices" aria-label="Actions">
                    {ACTIONS.map(([action, label]) => (
                      <label key={action}>
                        <input
                          type="checkbox"
                          checked={allowed.includes(action)}
                          onChange={({ target }) =>
                            change({
                              actions: ALL_ACTIONS.filter((other) =>
                                other === action ? target.checked : allowed.includes(other),
                              ),
                            })
                          }
                        />
                        {label}
                      </label>
                    ))}
                  </fieldset>
                </>
              );
            }}
          </RuleList>
        </div>
      )}
    </SettingsCard>
  );
}
