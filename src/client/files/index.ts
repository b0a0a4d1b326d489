import type { AnyClient } from "../api/client.ts";
import type { AnyContainer, Container, OpenOptions } from "../api/container.ts";
import { opaque } from "../opaque.ts";
import type { Files } from "./api.ts";
import type { Attachments } from "./attachments/api.ts";
import { OpenAttachments } from "./attachments/attachments.ts";
import { OpenFiles } from "./files.ts";

export type * from "./api.ts";
export type * from "./attachments/api.ts";

const opened = new WeakMap<Container, Promise<Files>>();

/** Opens a file container by id or alias, without waiting for the network. Queued uploads go on from here. */
export async function openFiles(
  client: AnyClient,
  ref: string,
  options: Pick<OpenOptions, "title" | "location" | "locationPoint" | "syncSettings" | "create"> = {},
): Promise<Files> {
  const container = (await client.open(ref, { ...options, kind: "FILES" })) as Container;
  let files = opened.get(container);
  if (!files) {
    files = opaque(new OpenFiles(container), "Files").load();
    files.catch(() => opened.delete(container));
    opened.set(container, files);
  }
  return files;
}

const attached = new WeakMap<AnyContainer, Promise<Attachments>>();

/** The files that are attached to a container's records. Queued uploads go on from here. */
export function openAttachments(container: AnyContainer): Promise<Attachments> {
  let attachments = attached.get(container);
  if (!attachments) {
    attachments = opaque(new OpenAttachments(container), "Attachments").load();
    attachments.catch(() => attached.delete(container));
    attached.set(container, attachments);
  }
  return attachments;
}
