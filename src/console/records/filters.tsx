import { type ReactNode, useId, useState } from "react";
import type { Filter } from "../../core/model.ts";
import { Button } from "../ui/button.tsx";
import { Input, optionsOf, Select } from "../ui/fields.tsx";
import { RuleList } from "../ui/rule-list.tsx";
import { ErrorNotice } from "../ui/states.tsx";
import { useAction } from "../ui/use-action.ts";
import { type Draft, parseDraft, retype, typeOf } from "../values/draft.ts";
import { DraftInputs } from "../values/editor.tsx";
import type { Samples } from "./columns.ts";

const OPERATORS = {
  eq: "is",
  ne: "is not",
  contains: "contains",
  notContains: "does not contain",
  beginsWith: "begins with",
  gt: "is greater than",
  ge: "is at least",
  lt: "is less than",
  le: "is at most",
  in: "is one of",
  exists: "is set",
  missing: "is not set",
};

export interface Term {
  field: string;
  operator: keyof typeof OPERATORS;
  draft: Draft;
}

const BLANK: Term = { field: "", operator: "eq", draft: { type: "text", text: "" } };

export function filterOf(terms: readonly Term[]): Filter | undefined {
  const and = terms.map(({ field, operator, draft }): Filter => {
    if (operator === "exists" || operator === "missing") return { field, exists: operator === "exists" };
    const value = parseDraft(draft);
    if (operator === "in" && !Array.isArray(value)) throw new Error('“is one of” takes a list, such as ["a", "b"].');
    if (operator === "beginsWith" && typeof value !== "string") throw new Error("“begins with” takes text.");
    return { field, [operator]: value };
  });
  return and.length > 0 ? { and } : undefined;
}

interface FiltersProps {
  applied: readonly Term[];
  samples: Samples;
  onApply(terms: readonly Term[]): void;
}

export function Filters({ applied, samples, onApply }: FiltersProps): ReactNode {
  const [terms, setTerms] = useState(applied.length > 0 ? applied : [BLANK]);
  const fieldList = useId();
  const apply = useAction(() => {
    const named = terms.filter(({ field }) => field !== "");
    filterOf(named);
    onApply(named);
  });

  /** Suggests the type that the field was seen to hold. A list is searched by its items. */
  function draftFor(field: string, draft: Draft): Draft {
    const sample = samples.get(field);
    const value = Array.isArray(sample) ? sample[0] : sample;
    return value === undefined || value === null ? draft : retype(draft, typeOf(value));
  }

  return (
    <form
      className="filters stack tight"
      aria-label="Filter"
      onSubmit={(event) => {
        event.preventDefault();
        void apply.run();
      }}
      onKeyDown={(event) => {
        if (event.key !== "Enter" || event.shiftKey || !(event.target instanceof HTMLTextAreaElement)) return;
        event.preventDefault();
        void apply.run();
      }}
    >
      <datalist id={fieldList}>
        {[...samples.keys()].map((field) => (
          <option key={field} value={field} />
        ))}
      </datalist>
      <RuleList
        noun="condition"
        headings={["Field or dotted path", "Test", "Type", "Value"]}
        rules={terms}
        blank={BLANK}
        onChange={setTerms}
        actions={
          <>
            <Button
              onClick={() => {
                setTerms([BLANK]);
                onApply([]);
              }}
            >
              Clear
            </Button>
            <Button type="submit" tone="primary">
              Apply
            </Button>
          </>
        }
      >
        {({ field, operator, draft }, change) => (
          <>
            <Input
              aria-label="Field"
              placeholder="field"
              list={fieldList}
              value={field}
              onChange={(field) => change({ field, draft: draftFor(field, draft) })}
            />
            <Select
              aria-label="Test"
              options={optionsOf(OPERATORS)}
              value={operator}
              onChange={(operator) => change({ operator, draft: operator === "in" ? retype(draft, "json") : draft })}
            />
            <DraftInputs
              of="the condition"
              draft={draft}
              disabled={operator === "exists" || operator === "missing"}
              onChange={(draft) => change({ draft })}
            />
          </>
        )}
      </RuleList>
      <ErrorNotice error={apply.error} />
    </form>
  );
}
