import { type ReactNode, useId, useState } from "react";
import type { ConflictStrategy } from "../../core/model.ts";
import {
  type CollectionInput,
  type CollectionSettingsFragment,
  ConfigureCollectionDocument,
  OwnerSettingsDocument,
} from "../api/operations.generated.ts";
import { useSession } from "../shell/session.ts";
import { Field, Input, NameInput, optionsOf, Select, splitList, TextArea } from "../ui/fields.tsx";
import { RuleList } from "../ui/rule-list.tsx";
import { Notice } from "../ui/states.tsx";
import { parseJson } from "../values/draft.ts";
import { MERGE_RULES, STRATEGIES } from "./labels.ts";
import { mergeList } from "./merge-list.ts";
import { RowRules } from "./row-rules.tsx";
import { schemaWarning } from "./schema-warning.ts";
import { SettingsCard } from "./settings-card.tsx";

const UNIQUENESS = optionsOf({ plain: "Values may repeat", unique: "Values are unique" });
const UNSET = { conflictStrategy: null, schema: null, mergeRules: [], indexes: [], rowRules: [] };

type Index = CollectionSettingsFragment["indexes"][number];
const asSaved = (indexes: Index[]): Index[] => indexes.map(({ fields, unique }) => ({ fields, unique }));

export function CollectionSettings({
  container,
  collections,
}: {
  container: string;
  collections: CollectionSettingsFragment[];
}): ReactNode {
  const { data: api } = useSession();
  const [name, setName] = useState(collections[0]?.name ?? "");
  const names = useId();
  const settings: CollectionSettingsFragment = collections.find((collection) => collection.name === name) ?? {
    name,
    ...UNSET,
  };
  const configure = (input: CollectionInput) =>
    api.mutate(ConfigureCollectionDocument, { container, collection: name, input });
  async function current(): Promise<Omit<CollectionSettingsFragment, "name">> {
    const fresh = await api.request(OwnerSettingsDocument, { container });
    return fresh.container?.collections.find((collection) => collection.name === name) ?? UNSET;
  }

  return (
    <>
      <div className="section-head">
        <h2 className="grow">Collection settings</h2>
        <NameInput
          className="fit"
          aria-label="Collection to configure"
          placeholder="Name a collection"
          list={names}
          value={name}
          onChange={setName}
        />
        <datalist id={names}>
          {collections.map(({ name }) => (
            <option key={name} value={name} />
          ))}
        </datalist>
      </div>
      {collections.length > 1 && (
        <div className="tabs">
          {collections.map((collection) => (
            <button
              key={collection.name}
              type="button"
              aria-current={collection.name === name || undefined}
              onClick={() => setName(collection.name)}
            >
              {collection.name}
            </button>
          ))}
        </div>
      )}
      {name === "" ? (
        <p className="muted">
          Name a collection to set its merge rules, indexes, row rules and schema. It need not exist yet.
        </p>
      ) : (
        <div className="stack" key={name}>
          <SettingsCard
            title="Merging"
            about={`What happens when two writers change one record of “${name}”. A field without a rule keeps the server's value.`}
            saved={{ conflictStrategy: settings.conflictStrategy, mergeRules: settings.mergeRules }}
            onSave={async ({ conflictStrategy, mergeRules }, _, began) =>
              configure({
                conflictStrategy,
                mergeRules: mergeRules && mergeList(began.mergeRules, mergeRules, (await current()).mergeRules),
              })
            }
          >
            {(form, change) => (
              <>
                <Field label="Conflict strategy">
                  <Select<ConflictStrategy | "">
                    className="fit"
                    options={[["", "As the container"], ...STRATEGIES]}
                    value={form.conflictStrategy ?? ""}
                    onChange={(strategy) => change({ conflictStrategy: strategy || null })}
                  />
                </Field>
                <RuleList
                  noun="merge rule"
                  headings={["Field", "On conflict"]}
                  rules={form.mergeRules}
                  blank={{ field: "", rule: "CLIENT" }}
                  onChange={(mergeRules) => change({ mergeRules })}
                >
                  {({ field, rule }, change) => (
                    <>
                      <NameInput
                        aria-label="Field"
                        required
                        placeholder="field"
                        value={field}
                        onChange={(field) => change({ field })}
                      />
                      <Select
                        aria-label="On conflict"
                        options={MERGE_RULES}
                        value={rule}
                        onChange={(rule) => change({ rule })}
                      />
                    </>
                  )}
                </RuleList>
              </>
            )}
          </SettingsCard>
          <SettingsCard
            title="Indexes"
            about="An index speeds up filters and sorts on its fields."
            saved={{ indexes: settings.indexes.map((index) => ({ ...index, typed: undefined as string | undefined })) }}
            onSave={async (_, form, began) =>
              configure({
                indexes: mergeList(asSaved(began.indexes), asSaved(form.indexes), (await current()).indexes),
              })
            }
          >
            {({ indexes }, change) => (
              <RuleList
                noun="index"
                headings={["Fields, separated by commas", "Uniqueness"]}
                rules={indexes}
                blank={{ fields: [], unique: false, typed: "" }}
                onChange={(indexes) => change({ indexes })}
              >
                {({ fields, unique, typed }, change) => (
                  <>
                    <Input
                      aria-label="Fields"
                      required
                      placeholder="status, due"
                      value={typed ?? fields.join(", ")}
                      onChange={(typed) => change({ typed, fields: splitList(typed) })}
                    />
                    <Select
                      aria-label="Uniqueness"
                      options={UNIQUENESS}
                      value={unique ? "unique" : "plain"}
                      onChange={(kind) => change({ unique: kind === "unique" })}
                    />
                  </>
                )}
              </RuleList>
            )}
          </SettingsCard>
          <RowRules
            rules={settings.rowRules}
            onSave={async (began, wanted) =>
              configure({ rowRules: mergeList(began, wanted, (await current()).rowRules) })
            }
          />
          <SettingsCard
            title="Schema"
            about="A JSON Schema that each record must satisfy. Leave it empty to accept any."
            saved={{ text: settings.schema === null ? "" : JSON.stringify(settings.schema, null, 2) }}
            onSave={(_, { text }) => configure({ schema: text.trim() === "" ? null : parseJson(text) })}
          >
            {({ text }, change) => (
              <>
                <TextArea
                  className="mono"
                  aria-label="JSON Schema"
                  placeholder={'{ "required": ["title"] }'}
                  value={text}
                  onChange={(text) => change({ text })}
                />
                {schemaWarning(text) && <Notice tone="warn">{schemaWarning(text)}</Notice>}
              </>
            )}
          </SettingsCard>
        </div>
      )}
    </>
  );
}
