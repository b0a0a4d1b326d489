import type { ReactNode } from "react";
import { Button, IconButton } from "./button.tsx";

interface RuleListProps<Rule> {
  noun: string;
  headings: readonly string[];
  rules: readonly Rule[];
  blank: NoInfer<Rule>;
  onChange(rules: Rule[]): void;
  actions?: ReactNode;
  /** One control for each heading. */
  children(rule: Rule, change: (part: Partial<Rule>) => void): ReactNode;
}

/** Edits a list of small, like objects, one to a line. */
export function RuleList<Rule>({
  noun,
  headings,
  rules,
  blank,
  onChange,
  actions,
  children,
}: RuleListProps<Rule>): ReactNode {
  return (
    <div className="stack tight">
      {rules.length > 0 && (
        <div className="rule-head" aria-hidden="true">
          {headings.map((heading) => (
            <span key={heading}>{heading}</span>
          ))}
        </div>
      )}
      {rules.map((rule, index) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: a rule has no identity but its place, and its controls follow their values
        <div className="rule" key={index}>
          {children(rule, (part) => onChange(rules.with(index, { ...rule, ...part })))}
          <IconButton icon="close" label={`Remove ${noun}`} onClick={() => onChange(rules.toSpliced(index, 1))} />
        </div>
      ))}
      <div className="row wrap">
        <Button icon="plus" onClick={() => onChange([...rules, blank])}>
          Add {noun}
        </Button>
        <span className="grow" />
        {actions}
      </div>
    </div>
  );
}
