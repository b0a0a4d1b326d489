import { type ReactNode, useState } from "react";
import { useSession } from "../shell/session.ts";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Field, Input, splitList } from "../ui/fields.tsx";

export function ViewAsButton(): ReactNode {
  const { app, viewedAs, viewAs } = useSession();
  const [open, setOpen] = useState(false);
  const [subject, setSubject] = useState("");
  const [groups, setGroups] = useState("");
  if (!app || viewedAs !== undefined) return null;
  return (
    <>
      <Button icon="user" onClick={() => setOpen(true)}>
        View as user
      </Button>
      {open && (
        <FormDialog
          title="View as user"
          submit="View"
          onSubmit={() => viewAs({ subject: subject.trim(), groups: splitList(groups) })}
          onClose={() => setOpen(false)}
        >
          <p className="muted">See what grants and row rules let one user see. Edits are made as that user too.</p>
          <Field label="Subject" hint="The user's id, as in their tokens.">
            <Input required value={subject} onChange={setSubject} />
          </Field>
          <Field label="Groups" hint="Separated by commas. Optional.">
            <Input value={groups} onChange={setGroups} />
          </Field>
        </FormDialog>
      )}
    </>
  );
}
