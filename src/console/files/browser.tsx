import { type DragEvent, Fragment, type ReactNode, useRef, useState } from "react";
import { formatBytes } from "../../core/limits.ts";
import {
  type ContainerDetailFragment,
  CreateFolderDocument,
  DeleteFileDocument,
  FolderDocument,
  type ListedFileFragment,
  MoveFileDocument,
} from "../api/operations.generated.ts";
import { Await, useCursor, useRequest } from "../api/use-request.tsx";
import { useSession } from "../shell/session.ts";
import { Button, IconButton } from "../ui/button.tsx";
import { FormDialog, useConfirm } from "../ui/dialog.tsx";
import { Field, Input } from "../ui/fields.tsx";
import { Time } from "../ui/format.tsx";
import { Table } from "../ui/layout.tsx";
import { Empty, ErrorNotice } from "../ui/states.tsx";
import { useAction } from "../ui/use-action.ts";
import { downloadFile, FileDialog, FileIcon } from "./file-dialog.tsx";
import { useUpload } from "./use-upload.tsx";

export function FileBrowser({
  container: { id, revision, role },
  folder,
}: {
  container: ContainerDetailFragment;
  folder: string[];
}): ReactNode {
  const { data: api, to } = useSession();
  const path = folder.join("/");
  const { after, pager } = useCursor(path);
  const loaded = useRequest(api, FolderDocument, { container: id, path: path || "/", after }, { when: revision });
  const [uploads, upload] = useUpload(id, folder);
  const picker = useRef<HTMLInputElement>(null);
  const [dropping, setDropping] = useState(false);
  const [opened, setOpened] = useState<ListedFileFragment>();
  const [moving, setMoving] = useState<{ file: ListedFileFragment; to: string }>();
  const [newFolder, setNewFolder] = useState<string>();
  const [confirmation, confirm] = useConfirm();
  const save = useAction((file: ListedFileFragment) => downloadFile(api, { container: id, file }));
  const writable = role !== "VIEWER";
  const folderLink = (names: string[]) => to("containers", id, "data", ...names);

  const remove = (file: ListedFileFragment) =>
    confirm({
      title: `Delete “${file.name}”?`,
      consequence: `It is deleted${file.isFolder ? ", with all that is under it," : ""} on every device that syncs it.`,
      verb: file.isFolder ? "Delete folder" : "Delete file",
      act: () => api.mutate(DeleteFileDocument, { container: id, path: file.path, version: file._version }),
    });

  function onDrag(event: DragEvent): void {
    if (!writable || !event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    setDropping(event.type === "dragover");
    if (event.type === "drop") upload([...event.dataTransfer.files]);
  }

  return (
    <section
      className={dropping ? "card browser dropping" : "card browser"}
      aria-label="Files"
      onDragOver={onDrag}
      onDragLeave={onDrag}
      onDrop={onDrag}
    >
      <div className="toolbar">
        <nav className="crumbs" aria-label="Folder">
          <a href={folderLink([])}>All files</a>
          {folder.map((name, depth) => {
            const link = folderLink(folder.slice(0, depth + 1));
            return (
              <Fragment key={link}>
                <span className="muted">/</span>
                <a className="clip" href={link}>
                  {name}
                </a>
              </Fragment>
            );
          })}
        </nav>
        {writable && (
          <>
            <Button icon="folder" onClick={() => setNewFolder("")}>
              New folder
            </Button>
            <Button tone="primary" icon="upload" onClick={() => picker.current?.click()}>
              Upload
            </Button>
            <input
              ref={picker}
              type="file"
              multiple
              hidden
              onChange={({ target }) => {
                upload([...(target.files ?? [])]);
                target.value = "";
              }}
            />
          </>
        )}
      </div>
      {uploads}
      <ErrorNotice error={save.error} />
      <Await loaded={loaded}>
        {({ file: listing }) =>
          !listing?.isFolder ? (
            <Empty icon="folder" title="There is no such folder">
              It may have been moved or deleted.
            </Empty>
          ) : (
            <>
              {listing.children.items.length === 0 ? (
                <Empty icon="folder" title="This folder is empty">
                  {writable && "Drop files here to upload them."}
                </Empty>
              ) : (
                <Table headings={["Name", "Size", "Version", "Changed", ""]}>
                  {listing.children.items.map((file) => (
                    <tr key={file.id}>
                      <td>
                        <span className="row">
                          <FileIcon container={id} file={file} />
                          {file.isFolder ? (
                            <a className="clip" href={folderLink([...folder, file.name])}>
                              {file.name}
                            </a>
                          ) : (
                            <button type="button" className="link clip" onClick={() => setOpened(file)}>
                              {file.name}
                            </button>
                          )}
                        </span>
                      </td>
                      <td>{formatBytes(file.size)}</td>
                      <td className="muted">{file._version}</td>
                      <td className="muted">
                        <Time at={file._lastChangedAt} />
                      </td>
                      <td className="actions">
                        {!file.isFolder && (
                          <IconButton icon="download" label={`Download ${file.name}`} onClick={() => save.run(file)} />
                        )}
                        {writable && (
                          <IconButton
                            icon="pencil"
                            label={`Rename or move ${file.name}`}
                            onClick={() => setMoving({ file, to: file.path })}
                          />
                        )}
                        {writable && (
                          <IconButton icon="trash" label={`Delete ${file.name}`} onClick={() => remove(file)} />
                        )}
                      </td>
                    </tr>
                  ))}
                </Table>
              )}
              {pager(listing.children)}
            </>
          )
        }
      </Await>
      {opened && (
        <FileDialog
          container={id}
          file={loaded.data?.file?.children.items.find((file) => file.id === opened.id) ?? opened}
          onClose={() => setOpened(undefined)}
        />
      )}
      {moving && (
        <FormDialog
          title="Rename or move"
          submit="Move"
          onClose={() => setMoving(undefined)}
          onSubmit={() =>
            api.mutate(MoveFileDocument, {
              container: id,
              from: moving.file.path,
              to: moving.to,
              version: moving.file._version,
            })
          }
        >
          <Field label="Path" hint="Folders on the way are made as needed.">
            <Input required value={moving.to} onChange={(to) => setMoving({ ...moving, to })} />
          </Field>
        </FormDialog>
      )}
      {newFolder !== undefined && (
        <FormDialog
          title="New folder"
          submit="Create folder"
          onClose={() => setNewFolder(undefined)}
          onSubmit={() => api.mutate(CreateFolderDocument, { container: id, path: [...folder, newFolder].join("/") })}
        >
          <Field label="Name">
            <Input required value={newFolder} onChange={setNewFolder} />
          </Field>
        </FormDialog>
      )}
      {confirmation}
    </section>
  );
}
