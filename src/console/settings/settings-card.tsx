import { type ReactNode, useState } from "react";
import { Button } from "../ui/button.tsx";
import { Card } from "../ui/layout.tsx";
import { ErrorNotice } from "../ui/states.tsx";
import { toast } from "../ui/toast.tsx";
import { useAction } from "../ui/use-action.ts";

interface SettingsCardProps<Form> {
  title: string;
  about: string;
  /** What the server has. The card follows it in every part that has not been edited. */
  saved: Form;
  /** `edited` holds only the parts that were touched, and `began` has those as they were before. */
  onSave(edited: Partial<Form>, whole: Form, began: Form): Promise<unknown>;
  children(form: Form, change: (part: Partial<Form>) => void): ReactNode;
}

export function SettingsCard<Form extends object>({
  title,
  about,
  saved,
  onSave,
  children,
}: SettingsCardProps<Form>): ReactNode {
  const [edited, setEdited] = useState<Partial<Form>>({});
  const [began, setBegan] = useState<Partial<Form>>({});
  const form = { ...saved, ...edited };
  const changed = JSON.stringify(form) !== JSON.stringify(saved);
  function change(part: Partial<Form>): void {
    const before = Object.fromEntries(Object.keys(part).map((name) => [name, saved[name as keyof Form]]));
    setBegan({ ...before, ...began });
    setEdited({ ...edited, ...part });
  }
  function discard(): void {
    setBegan({});
    setEdited({});
  }
  const save = useAction(async () => {
    await onSave(edited, form, { ...saved, ...began });
    discard();
    toast(`${title} saved`);
  });
  return (
    <Card title={title} about={about}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          void save.run();
        }}
      >
        <div className="card-body stack">
          {children(form, change)}
          {changed && <ErrorNotice error={save.error} />}
        </div>
        {changed && (
          <footer className="card-foot">
            <span className="grow muted small">Not saved yet</span>
            <Button onClick={discard}>Discard</Button>
            <Button type="submit" tone="primary" busy={save.busy}>
              Save
            </Button>
          </footer>
        )}
      </form>
    </Card>
  );
}
