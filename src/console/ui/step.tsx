import type { ReactNode } from "react";
import { Icon } from "./icon.tsx";

interface StepProps {
  number: number;
  title: string;
  state: "done" | "current" | "later";
  children?: ReactNode;
}

export function Step({ number, title, state, children }: StepProps): ReactNode {
  return (
    <li className={`step ${state}`} aria-current={state === "current" ? "step" : undefined}>
      <span className="step-mark">
        {state === "done" ? (
          <>
            <Icon name="check" />
            <span className="unseen">Done:</span>
          </>
        ) : (
          number
        )}
      </span>
      <div className="grow stack tight">
        <h2 className={state === "later" ? "muted" : ""}>{title}</h2>
        {children}
      </div>
    </li>
  );
}
