import { type ReactNode, useId, useLayoutEffect, useRef, useState } from "react";
import { createPortal } from "react-dom";
import { Button, IconButton } from "./button.tsx";
import { Field, Input } from "./fields.tsx";
import { ErrorNotice } from "./states.tsx";
import { useAction } from "./use-action.ts";

interface DialogProps {
  title: string;
  /** A panel at the side of the page. */
  drawer?: boolean;
  onClose(): void;
  children: ReactNode;
}

export function Dialog({ title, drawer, onClose, children }: DialogProps): ReactNode {
  const ref = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const dialog = ref.current;
    dialog?.showModal();
    dialog?.querySelector<HTMLElement>(".dialog-body :is(input, select, textarea):enabled")?.focus();
    // Closing before removal makes the browser give the focus back to the opener.
    return () => dialog?.close();
  }, []);
  return createPortal(
    <dialog
      ref={ref}
      className={drawer ? "dialog drawer" : "dialog"}
      aria-labelledby={titleId}
      onSubmit={(event) => event.stopPropagation()}
      onKeyDown={(event) => {
        event.stopPropagation();
        if (event.key !== "Escape") return;
        // Left to the browser, a second Escape closes the dialog even if `onClose` wants to ask first.
        event.preventDefault();
        onClose();
      }}
      onCancel={(event) => {
        if (event.target === ref.current) onClose();
      }}
    >
      <header className="dialog-head">
        <h2 id={titleId} className="grow clip">
          {title}
        </h2>
        <IconButton icon="close" label="Close" onClick={onClose} />
      </header>
      {children}
    </dialog>,
    document.body,
  );
}

interface FormDialogProps extends DialogProps {
  submit: string;
  danger?: boolean;
  disabled?: boolean;
  /** The dialog closes when this resolves, and shows the error if it rejects. */
  onSubmit(): unknown;
}

export function FormDialog({ submit, danger, disabled, onSubmit, children, ...dialog }: FormDialogProps): ReactNode {
  const action = useAction(async () => {
    await onSubmit();
    dialog.onClose();
  });
  return (
    <Dialog {...dialog}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          void action.run();
        }}
      >
        <div className="dialog-body stack">
          {children}
          <ErrorNotice error={action.error} />
        </div>
        <footer className="dialog-foot">
          <Button onClick={dialog.onClose}>Cancel</Button>
          <Button type="submit" tone={danger ? "danger" : "primary"} busy={action.busy} disabled={disabled}>
            {submit}
          </Button>
        </footer>
      </form>
    </Dialog>
  );
}

export interface Question {
  title: string;
  consequence: ReactNode;
  verb: string;
  /** For what cannot be undone: a name that must be typed first. */
  typeFirst?: string;
  act(): unknown;
}

/** Asks before something destructive. Render the node, and call the function with the question. */
export function useConfirm(): [node: ReactNode, ask: (question: Question) => void] {
  const [question, setQuestion] = useState<Question>();
  return [question && <Confirm {...question} onClose={() => setQuestion(undefined)} />, setQuestion];
}

function Confirm({ title, consequence, verb, typeFirst, act, onClose }: Question & { onClose(): void }): ReactNode {
  const [typed, setTyped] = useState("");
  return (
    <FormDialog
      title={title}
      submit={verb}
      danger
      disabled={typeFirst !== undefined && typed.trim() !== typeFirst.trim()}
      onSubmit={act}
      onClose={onClose}
    >
      <p>{consequence}</p>
      {typeFirst !== undefined && (
        <Field label={`Type “${typeFirst}” to confirm`}>
          <Input value={typed} onChange={setTyped} />
        </Field>
      )}
    </FormDialog>
  );
}
