import { type ReactNode, useState } from "react";
import { hasCode } from "../api/api.ts";
import { reloadAll } from "../api/loader.ts";
import { useSession } from "../shell/session.ts";
import { useConfirm } from "../ui/dialog.tsx";
import { counted } from "../ui/format.tsx";
import { messageOf, Notice } from "../ui/states.tsx";
import { toast } from "../ui/toast.tsx";

/** Uploads into a folder, and asks before it replaces anything. The node shows progress and failures. */
export function useUpload(
  container: string,
  folder: readonly string[],
): [node: ReactNode, upload: (files: File[]) => void] {
  const { data: api } = useSession();
  const [progress, setProgress] = useState<string>();
  const [failures, setFailures] = useState<string[]>([]);
  const [confirmation, confirm] = useConfirm();

  async function send(files: File[], replace: boolean): Promise<void> {
    const existing: File[] = [];
    let sent = 0;
    for (const [index, file] of files.entries()) {
      setProgress(`Uploading ${file.name} (${index + 1} of ${files.length})…`);
      const path = [container, ...folder, file.name].map(encodeURIComponent).join("/");
      try {
        await api.send({
          path: `/files/${path}`,
          method: "PUT",
          body: file,
          headers: replace ? {} : { "if-none-match": "*" },
        });
        sent++;
      } catch (error) {
        if (hasCode(error, "CONDITION_FAILED") && !replace) existing.push(file);
        else setFailures((earlier) => [...earlier, `${file.name}: ${messageOf(error)}`]);
      }
    }
    await reloadAll();
    setProgress(undefined);
    if (sent > 0) toast(`Uploaded ${counted(sent, "file")}`);
    if (existing.length === 0) return;
    confirm({
      title: `Replace ${counted(existing.length, "file")}?`,
      consequence: `This folder already has ${existing.map(({ name }) => `“${name}”`).join(", ")}.`,
      verb: "Replace",
      act: () => void send(existing, true),
    });
  }

  const node = (
    <>
      {progress && <Notice>{progress}</Notice>}
      {failures.length > 0 && <Notice tone="bad">Not uploaded: {failures.join(" ")}</Notice>}
      {confirmation}
    </>
  );
  return [
    node,
    (files) => {
      setFailures([]);
      void send(files, false);
    },
  ];
}
