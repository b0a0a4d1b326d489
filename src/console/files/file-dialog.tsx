import { type ReactNode, useState } from "react";
import { formatBytes } from "../../core/limits.ts";
import { type Api, SERVER_URL } from "../api/api.ts";
import { FileLinkDocument, type ListedFileFragment } from "../api/operations.generated.ts";
import { useRequest } from "../api/use-request.tsx";
import { useSession } from "../shell/session.ts";
import { Button } from "../ui/button.tsx";
import { Dialog } from "../ui/dialog.tsx";
import { download } from "../ui/download.ts";
import { Time } from "../ui/format.tsx";
import { Icon } from "../ui/icon.tsx";
import { Facts } from "../ui/layout.tsx";
import { Empty, ErrorNotice, Failure, Loading } from "../ui/states.tsx";
import { useAction } from "../ui/use-action.ts";

/** A thumbnail is the whole image, scaled by the browser. */
const MOST_THUMBNAIL_BYTES = 2 * 1024 * 1024;

interface FileProps {
  container: string;
  file: ListedFileFragment;
}

/** Through a signed link, so that the browser streams the file to disk. */
export async function downloadFile(api: Api, { container, file }: FileProps): Promise<void> {
  const link = (await api.request(FileLinkDocument, { container, path: file.path })).file?.link;
  if (!link) throw new Error(`“${file.path}” is no longer there.`);
  download(`${SERVER_URL}${link.path}&download`, file.name);
}

function isImage({ mediaType }: ListedFileFragment): boolean {
  return mediaType?.startsWith("image/") === true;
}

/** An `<img>` runs no script, whatever the file holds. */
function Picture({
  container,
  file,
  className,
  waiting,
  failed,
}: FileProps & { className: string; waiting: ReactNode; failed(error?: unknown): ReactNode }): ReactNode {
  const { data, error } = useRequest(
    useSession().data,
    FileLinkDocument,
    { container, path: file.path },
    { when: file.contentHash },
  );
  const [broken, setBroken] = useState<string>();
  if (!data) return error ? failed(error) : waiting;
  const path = data.file?.link?.path;
  if (!path || broken === path) return failed();
  return (
    <img
      className={className}
      src={SERVER_URL + path}
      alt={className === "preview" ? file.name : ""}
      loading="lazy"
      onError={() => setBroken(path)}
    />
  );
}

export function FileIcon({ container, file }: FileProps): ReactNode {
  const icon = <Icon name={file.isFolder ? "folder" : "file"} />;
  if (!isImage(file) || file.size > MOST_THUMBNAIL_BYTES) return icon;
  return <Picture container={container} file={file} className="thumbnail" waiting={icon} failed={() => icon} />;
}

export function FileDialog({ container, file, onClose }: FileProps & { onClose(): void }): ReactNode {
  const { data: api } = useSession();
  const save = useAction(() => downloadFile(api, { container, file }));
  const none = (
    <Empty icon="file" title="No preview">
      {isImage(file) ? "This browser cannot show the image." : "Only images are previewed."}
    </Empty>
  );
  return (
    <Dialog drawer title={file.name} onClose={onClose}>
      <div className="dialog-body stack">
        <Facts
          facts={{
            Size: formatBytes(file.size),
            Type: file.mediaType,
            Version: file._version,
            Changed: <Time at={file._lastChangedAt} />,
          }}
        />
        {isImage(file) ? (
          <Picture
            container={container}
            file={file}
            className="preview"
            waiting={<Loading />}
            failed={(error) => (error ? <Failure error={error} /> : none)}
          />
        ) : (
          none
        )}
        <ErrorNotice error={save.error} />
      </div>
      <footer className="dialog-foot">
        <Button tone="primary" icon="download" busy={save.busy} onClick={() => save.run()}>
          Download
        </Button>
      </footer>
    </Dialog>
  );
}
