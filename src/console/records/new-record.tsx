import { type ReactNode, useState } from "react";
import { CommitDocument, type ContainerDetailFragment } from "../api/operations.generated.ts";
import { useSession } from "../shell/session.ts";
import { FormDialog } from "../ui/dialog.tsx";
import { Field, Input, NameInput } from "../ui/fields.tsx";
import { toast } from "../ui/toast.tsx";
import { retype, typeOf } from "../values/draft.ts";
import { FieldsEditor } from "../values/editor.tsx";
import { dataOf, type FieldDraft, newField } from "../values/field-drafts.ts";
import type { Samples } from "./columns.ts";

interface NewRecordProps {
  container: ContainerDetailFragment;
  collection: string | undefined;
  samples: Samples;
  onCreated(collection: string): void;
  onClose(): void;
}

/** The fields that the collection's other records have, emptied. */
function template(samples: Samples): FieldDraft[] {
  const fields = [...samples]
    .filter(([name]) => name !== "id")
    .map(([name, value]) => {
      const type = typeOf(value);
      const draft =
        type === "json" && !Array.isArray(value) ? { type, text: "{}" } : retype({ type: "text", text: "" }, type);
      return { ...newField(name), draft };
    });
  return fields.length > 0 ? fields : [newField()];
}

export function NewRecord({ container, samples, onCreated, onClose, ...props }: NewRecordProps): ReactNode {
  const { data: api } = useSession();
  const [collection, setCollection] = useState(props.collection ?? "");
  const [id, setId] = useState("");
  const [fields, setFields] = useState(() => template(samples));
  async function create(): Promise<void> {
    await api.mutate(CommitDocument, {
      container: container.id,
      changes: [{ op: "CREATE", collection, id: id || null, set: dataOf(fields) }],
    });
    toast("Record created");
    onCreated(collection);
  }
  return (
    <FormDialog drawer title="New record" submit="Create record" onSubmit={create} onClose={onClose}>
      <div className="field-grid">
        <Field label="Collection" hint="A new name makes a new collection.">
          <NameInput required placeholder="todos" value={collection} onChange={setCollection} />
        </Field>
        <Field label="Id" hint="Leave it empty for a generated one.">
          <Input value={id} onChange={setId} />
        </Field>
      </div>
      <FieldsEditor fields={fields} onChange={setFields} />
    </FormDialog>
  );
}
