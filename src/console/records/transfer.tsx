import { type ReactNode, useEffect, useRef, useState } from "react";
import type { Filter } from "../../core/model.ts";
import type { Format } from "../../transfer/row.ts";
import type { ContainerDetailFragment } from "../api/operations.generated.ts";
import { useSession } from "../shell/session.ts";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { download } from "../ui/download.ts";
import { Field, optionsOf, Select } from "../ui/fields.tsx";
import { counted } from "../ui/format.tsx";
import { Notice } from "../ui/states.tsx";
import { toast } from "../ui/toast.tsx";
import { ImportDialog } from "./import-dialog.tsx";

const FORMATS = optionsOf<Format>({
  json: "JSON",
  ndjson: "NDJSON, one record to a line",
  csv: "CSV, for spreadsheets",
});

interface TransferProps {
  container: ContainerDetailFragment;
  collection: string | undefined;
  filter: Filter | undefined;
  onImported(collection: string): void;
}

export function TransferButtons({ container, collection, filter, onImported }: TransferProps): ReactNode {
  const [open, setOpen] = useState<"import" | "export">();
  const close = () => setOpen(undefined);
  return (
    <>
      {container.role !== "VIEWER" && (
        <Button icon="upload" onClick={() => setOpen("import")}>
          Import
        </Button>
      )}
      {collection !== undefined && (
        <Button icon="download" onClick={() => setOpen("export")}>
          Export
        </Button>
      )}
      {open === "import" && (
        <ImportDialog container={container.id} collection={collection} onImported={onImported} onClose={close} />
      )}
      {open === "export" && collection !== undefined && (
        <ExportDialog container={container.id} collection={collection} filter={filter} onClose={close} />
      )}
    </>
  );
}

interface ExportProps {
  container: string;
  collection: string;
  filter: Filter | undefined;
  onClose(): void;
}

function ExportDialog({ container, collection, filter, onClose }: ExportProps): ReactNode {
  const { client } = useSession().data;
  const [format, setFormat] = useState<Format>("json");
  const [progress, setProgress] = useState<number>();
  const closed = useRef(false);
  useEffect(
    () => () => {
      closed.current = true;
    },
    [],
  );

  async function run(): Promise<void> {
    const { exportRecords } = await import("../../transfer/export.ts");
    const parts: Blob[] = [];
    let count = 0;
    const onProgress = (exported: number): void => {
      count = exported;
      setProgress(exported);
    };
    for await (const text of exportRecords(
      { container, collection, request: (query, variables) => client.request(query, variables) },
      { format, filter, onProgress },
    )) {
      if (closed.current) return;
      parts.push(new Blob([text]));
    }
    const url = URL.createObjectURL(new Blob(parts, { type: "application/octet-stream" }));
    download(url, `${collection}.${format}`);
    setTimeout(() => URL.revokeObjectURL(url), 60_000);
    toast(`Exported ${counted(count, "record")}`);
  }

  return (
    <FormDialog title={`Export “${collection}”`} submit="Export" onSubmit={run} onClose={onClose}>
      <Field label="Format" hint={filter ? "Only the records that match the filter are exported." : undefined}>
        <Select options={FORMATS} value={format} onChange={setFormat} />
      </Field>
      {progress !== undefined && <Notice>{counted(progress, "record")} so far…</Notice>}
    </FormDialog>
  );
}
