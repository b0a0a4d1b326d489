import type { FoundAttachment } from "../features/files/attachments/reader.ts";
import { attachmentOf } from "../features/files/attachments/stage.ts";
import { mediaTypeOf } from "../features/files/tree/reader.ts";
import type { Builder } from "./builder.ts";
import type { ContainerRefs } from "./containers.ts";
import type { FileRefs } from "./files.ts";
import type { RecordRefs } from "./records.ts";

export function defineAttachments(
  builder: Builder,
  { ContainerType, RecordType, FileLinkType }: ContainerRefs & RecordRefs & FileRefs,
): void {
  const AttachmentType = builder.objectRef<FoundAttachment>("Attachment").implement({
    description:
      "A file that is attached to a record. Its bytes travel over plain HTTP: PUT, GET and DELETE /files/{container}/{id}.",
    fields: (t) => ({
      id: t.id({ resolve: ({ record }) => record.id }),
      key: t.id({
        description: "Unique on the whole server, for caches.",
        resolve: ({ container, record }) => `${container.id}/${encodeURIComponent(record.id)}`,
      }),
      name: t.string({ resolve: ({ record }) => attachmentOf(record).name }),
      size: t.field({ type: "Count", resolve: ({ record }) => attachmentOf(record).size }),
      contentHash: t.string({ resolve: ({ record }) => attachmentOf(record).contentHash }),
      mediaType: t.string({
        description: "As given at upload, or else by the name's extension.",
        resolve: ({ record }) => mediaTypeOf(attachmentOf(record)),
      }),
      _createdAt: t.field({ type: "Timestamp", resolve: ({ record }) => record._createdAt }),
      _createdBy: t.string({ nullable: true, resolve: ({ record }) => record._createdBy }),
      link: t.field({
        type: FileLinkType,
        description:
          "A signed link. It ends early if the attachment changes, or anything that decides who may read it.",
        args: { ttlSeconds: t.arg.int({ defaultValue: 900 }) },
        resolve: (found, { ttlSeconds }, { services }) =>
          services.files.links.makeForAttachment(found, ttlSeconds ?? 900),
      }),
    }),
  });

  builder.objectField(RecordType, "attachments", (t) =>
    t.field({
      type: [AttachmentType],
      description: "The files that are attached to it now, the oldest first.",
      resolve: ({ opened, record }, _, { services, operation }) =>
        services.files.attachments.list(opened, record, operation.work),
    }),
  );

  builder.objectField(ContainerType, "attachment", (t) =>
    t.field({
      type: AttachmentType,
      nullable: true,
      args: { id: t.arg.id({ required: true }) },
      resolve: (opened, { id }, { services, operation }) =>
        operation.work.read(() => services.files.attachments.find(opened, id)),
    }),
  );
}
