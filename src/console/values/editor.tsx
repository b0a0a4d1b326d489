import { type ReactNode, useState } from "react";
import { Button, IconButton } from "../ui/button.tsx";
import { Input, optionsOf, Select, TextArea } from "../ui/fields.tsx";
import { type Draft, retype, TYPE_LABELS } from "./draft.ts";
import { type FieldDraft, newField, problemsOf } from "./field-drafts.ts";

const BOOLEANS = [
  ["true", "true"],
  ["false", "false"],
] as const;

interface DraftInputsProps {
  /** Names the value for a screen reader. */
  of: string;
  draft: Draft;
  invalid?: boolean;
  disabled?: boolean;
  onChange(draft: Draft): void;
}

/** Two controls: the type, and the value. */
export function DraftInputs({ of, draft, invalid, disabled, onChange }: DraftInputsProps): ReactNode {
  const { type, text } = draft;
  const input = {
    "aria-label": `Value of ${of}`,
    "aria-invalid": invalid,
    className: type === "json" || type === "bytes" ? "value-input mono" : "value-input",
    disabled: disabled || type === "null",
    value: type === "null" ? "null" : text,
    onChange: (text: string) => onChange({ type, text }),
  };
  return (
    <>
      <Select
        aria-label={`Type of ${of}`}
        disabled={disabled}
        options={optionsOf(TYPE_LABELS)}
        value={type}
        onChange={(next) => onChange(retype(draft, next))}
      />
      {type === "boolean" ? (
        <Select options={BOOLEANS} {...input} />
      ) : ["text", "json", "bytes"].includes(type) ? (
        <TextArea {...input} />
      ) : (
        <Input {...input} />
      )}
    </>
  );
}

interface FieldsEditorProps {
  fields: readonly FieldDraft[];
  onChange(fields: FieldDraft[]): void;
}

export function FieldsEditor({ fields, onChange }: FieldsEditorProps): ReactNode {
  const [added, setAdded] = useState<number>();
  const problems = problemsOf(fields);
  function add(): void {
    const field = newField();
    setAdded(field.key);
    onChange([...fields, field]);
  }
  return (
    <div className="stack tight">
      <span className="field-label">Fields</span>
      {fields.map((field, index) => {
        const change = (part: Partial<FieldDraft>) => onChange(fields.with(index, { ...field, ...part }));
        const of = field.name || `field ${index + 1}`;
        const problem = problems.get(field.key);
        return (
          <div className="value-row" key={field.key}>
            <Input
              aria-label={`Name of field ${index + 1}`}
              placeholder="name"
              className="mono"
              autoFocus={field.key === added}
              value={field.name}
              onChange={(name) => change({ name })}
            />
            <DraftInputs
              of={of}
              draft={field.draft}
              invalid={problem !== undefined}
              onChange={(draft) => change({ draft })}
            />
            <IconButton icon="close" label={`Remove ${of}`} onClick={() => onChange(fields.toSpliced(index, 1))} />
            {problem && <span className="field-error">{problem}</span>}
          </div>
        );
      })}
      <div>
        <Button icon="plus" onClick={add}>
          Add field
        </Button>
      </div>
    </div>
  );
}
