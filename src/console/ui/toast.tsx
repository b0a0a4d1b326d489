import { type ReactNode, useEffect, useState } from "react";

const SHOWN_MS = 3000;
let show: ((toast: { text: string }) => void) | undefined;

/** Confirms that something worked. Failures belong beside what failed, where they stay. */
export function toast(text: string): void {
  show?.({ text });
}

export function Toasts(): ReactNode {
  const [current, setCurrent] = useState<{ text: string }>();
  useEffect(() => {
    show = setCurrent;
    const timer = current && setTimeout(() => setCurrent(undefined), SHOWN_MS);
    return () => clearTimeout(timer);
  }, [current]);
  return (
    <div className="toasts" aria-live="polite">
      {current && <div className="toast">{current.text}</div>}
    </div>
  );
}
