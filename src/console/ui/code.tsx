import { type ReactNode, useRef, useState } from "react";
import { IconButton } from "./button.tsx";

export function Code({ label, text, wrapped }: { label: string; text: string; wrapped?: boolean }): ReactNode {
  const block = useRef<HTMLPreElement>(null);
  const [copied, setCopied] = useState<string>();
  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(text);
      setCopied(text);
    } catch {
      // A page served over plain HTTP has no clipboard API.
      if (block.current) getSelection()?.selectAllChildren(block.current);
      if (document.execCommand("copy")) setCopied(text);
    }
  }
  return (
    <figure className={wrapped ? "code wrapped" : "code"} aria-label={label}>
      <pre ref={block}>{text}</pre>
      <IconButton
        icon={copied === text ? "check" : "copy"}
        label={copied === text ? "Copied" : "Copy"}
        onClick={copy}
        onBlur={() => setCopied(undefined)}
      />
    </figure>
  );
}
