import { type ReactNode, useEffect, useState } from "react";
import type { BadRow, DateOrder, DecimalMark } from "../../transfer/row.ts";
import { hasCode } from "../api/api.ts";
import { reloadAll } from "../api/loader.ts";
import { ModelsDocument } from "../api/operations.generated.ts";
import { useSession } from "../shell/session.ts";
import { Button } from "../ui/button.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { Field, Input, NameInput, Select, splitList } from "../ui/fields.tsx";
import { counted } from "../ui/format.tsx";
import { ErrorNotice, Notice } from "../ui/states.tsx";
import { useAction } from "../ui/use-action.ts";

const DETECT = ["", "Detect"] as const;
const DETECTED = {
  idColumns: "",
  encoding: "",
  headerLine: "",
  decimal: "" as DecimalMark | "",
  dateOrder: "" as DateOrder | "",
};

interface ImportDialogProps {
  container: string;
  collection: string | undefined;
  onImported(collection: string): void;
  onClose(): void;
}

interface Report {
  imported: number;
  notices: string[];
  bad: BadRow[];
  finished: boolean;
}

/** Only the command can read the models, which give a DynamoDB item its id and its types. */
function refuseModelItem(): never {
  throw new Error("This container serves Amplify models. Import a DynamoDB export into it with `tidemark import`.");
}

export function ImportDialog({ container, onImported, onClose, ...props }: ImportDialogProps): ReactNode {
  const { data: api } = useSession();
  const [collection, setCollection] = useState(props.collection ?? "");
  const [file, setFile] = useState<File>();
  const [options, setOptions] = useState(DETECTED);
  const [report, setReport] = useState<Report>();
  const [closing] = useState(() => new AbortController());
  useEffect(() => () => closing.abort(), [closing]);
  const change = (part: Partial<typeof DETECTED>) => setOptions({ ...options, ...part });

  const action = useAction(async (file: File) => {
    const [{ importRecords }, { blobSource }] = await Promise.all([
      import("../../transfer/import.ts"),
      import("../../transfer/bytes.ts"),
    ]);
    const hasModels = (await api.request(ModelsDocument, { container })).container?.models != null;
    const tally: Report = { imported: 0, notices: [], bad: [], finished: false };
    try {
      await importRecords(
        { container, collection, request: (query, variables) => api.client.request(query, variables) },
        blobSource(file.name, file),
        {
          idColumns: options.idColumns.trim() ? splitList(options.idColumns) : undefined,
          encoding: options.encoding.trim() || undefined,
          headerLine: Number(options.headerLine) || undefined,
          decimal: options.decimal || undefined,
          dateOrder: options.dateOrder || undefined,
          signal: closing.signal,
          mapItem: hasModels ? refuseModelItem : undefined,
          onNotice: (message) => tally.notices.push(message),
          onBadRow: (row) => tally.bad.push(row),
          onProgress: (imported) => setReport({ ...Object.assign(tally, { imported }) }),
        },
      );
      tally.finished = true;
    } finally {
      setReport({ ...tally });
      await reloadAll();
    }
  });

  function close(): void {
    onClose();
    if (report?.imported) onImported(collection);
  }

  const needsOption = hasCode(action.error, "BAD_INPUT") && action.error.details.option !== undefined;
  return (
    <Dialog title="Import records" onClose={close}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          if (file) void action.run(file);
        }}
      >
        <div className="dialog-body stack">
          <fieldset className="stack" disabled={action.busy || report?.finished}>
            <Field
              label="File"
              hint="JSON, NDJSON, CSV or a DynamoDB export, gzipped or not. A row whose id exists updates that record."
            >
              <input
                type="file"
                className="file-input"
                required
                onChange={({ target }) => setFile(target.files?.[0])}
              />
            </Field>
            <Field label="Into collection">
              <NameInput required value={collection} onChange={setCollection} />
            </Field>
            <details open={needsOption || undefined}>
              <summary>How to read the file</summary>
              <div className="field-grid">
                <Field label="Id columns">
                  <Input placeholder="id" value={options.idColumns} onChange={(idColumns) => change({ idColumns })} />
                </Field>
                <Field label="Encoding">
                  <Input placeholder="Detect" value={options.encoding} onChange={(encoding) => change({ encoding })} />
                </Field>
                <Field label="Decimal mark">
                  <Select
                    options={[DETECT, [".", "Point: 1.5"], [",", "Comma: 1,5"]]}
                    value={options.decimal}
                    onChange={(decimal) => change({ decimal })}
                  />
                </Field>
                <Field label="Date order">
                  <Select
                    options={[DETECT, ["dmy", "Day first"], ["mdy", "Month first"]]}
                    value={options.dateOrder}
                    onChange={(dateOrder) => change({ dateOrder })}
                  />
                </Field>
                <Field label="Header line">
                  <Input
                    type="number"
                    min={1}
                    placeholder="Detect"
                    value={options.headerLine}
                    onChange={(headerLine) => change({ headerLine })}
                  />
                </Field>
              </div>
            </details>
          </fieldset>
          <ErrorNotice error={action.error} />
          {report && <ImportReport report={report} />}
        </div>
        <footer className="dialog-foot">
          <Button tone={report?.finished ? "primary" : undefined} onClick={close}>
            {report?.finished ? "Done" : action.busy ? "Stop" : "Cancel"}
          </Button>
          {!report?.finished && (
            <Button type="submit" tone="primary" busy={action.busy}>
              Import
            </Button>
          )}
        </footer>
      </form>
    </Dialog>
  );
}

function ImportReport({ report: { imported, notices, bad, finished } }: { report: Report }): ReactNode {
  const lines = [...notices, ...bad.map(({ line, problem }) => `Line ${line}: ${problem}`)];
  return (
    <>
      {(finished || imported > 0) && (
        <Notice tone={bad.length > 0 ? "warn" : finished ? "good" : "info"}>
          Imported {counted(imported, "record")}
          {finished ? "." : " so far."} {bad.length > 0 && `Left out ${counted(bad.length, "bad row")}.`}
        </Notice>
      )}
      {lines.length > 0 && <pre className="report">{lines.join("\n")}</pre>}
    </>
  );
}
