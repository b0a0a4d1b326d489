import { type ComponentProps, cloneElement, type ReactElement, type ReactNode, useId, useState } from "react";

interface FieldProps {
  label: string;
  hint?: ReactNode;
  children: ReactElement<{ id?: string; "aria-describedby"?: string }>;
}

export function Field({ label, hint, children }: FieldProps): ReactNode {
  const id = useId();
  return (
    <div className="field">
      <label className="field-label" htmlFor={id}>
        {label}
      </label>
      {cloneElement(children, { id, "aria-describedby": hint ? `${id}-hint` : undefined })}
      {hint && (
        <span className="field-hint" id={`${id}-hint`}>
          {hint}
        </span>
      )}
    </div>
  );
}

type Controlled<Tag extends "input" | "select" | "textarea", Value> = Omit<
  ComponentProps<Tag>,
  "value" | "onChange"
> & {
  value: Value;
  onChange(value: NoInfer<Value>): void;
};

export function Input({ onChange, className = "", ...rest }: Controlled<"input", string>): ReactNode {
  return (
    <input
      className={`input ${className}`}
      autoComplete="off"
      autoCapitalize="off"
      spellCheck={false}
      onChange={(event) => onChange(event.target.value)}
      {...rest}
    />
  );
}

/** Gives its text without the spaces around it: nobody sees them, and a name that has them matches nothing. */
export function NameInput({ value, onChange, ...rest }: Controlled<"input", string>): ReactNode {
  const [typed, setTyped] = useState(value);
  return (
    <Input
      {...rest}
      pattern={rest.required ? ".*\\S.*" : undefined}
      value={typed.trim() === value ? typed : value}
      onChange={(text) => {
        setTyped(text);
        onChange(text.trim());
      }}
    />
  );
}

export function TextArea({ onChange, className = "", ...rest }: Controlled<"textarea", string>): ReactNode {
  return (
    <textarea
      className={`input ${className}`}
      rows={1}
      spellCheck={false}
      onChange={(event) => onChange(event.target.value)}
      {...rest}
    />
  );
}

export type Options<Value extends string> = readonly (readonly [value: Value, label: string])[];

export function optionsOf<Value extends string>(labels: Readonly<Record<Value, string>>): Options<Value> {
  return Object.entries(labels) as [Value, string][];
}

export function Select<Value extends string>({
  options,
  onChange,
  className = "",
  ...rest
}: Controlled<"select", Value> & { options: Options<Value> }): ReactNode {
  return (
    <select className={`input ${className}`} onChange={(event) => onChange(event.target.value as Value)} {...rest}>
      {options.map(([value, label]) => (
        <option key={value} value={value}>
          {label}
        </option>
      ))}
    </select>
  );
}

interface SwitchProps {
  label: string;
  hint?: string;
  checked: boolean;
  onChange(checked: boolean): void;
}

export function Switch({ label, hint, checked, onChange }: SwitchProps): ReactNode {
  return (
    <label className="switch">
      <input
        type="checkbox"
        role="switch"
        aria-label={label}
        aria-checked={checked}
        checked={checked}
        onChange={(event) => onChange(event.target.checked)}
      />
      <span>
        <span className="field-label">{label}</span>
        {hint && <span className="field-hint">{hint}</span>}
      </span>
    </label>
  );
}

/** Reads "a, b" as typed into one input. */
export function splitList(text: string): string[] {
  return text
    .split(",")
    .map((part) => part.trim())
    .filter((part) => part !== "");
}
